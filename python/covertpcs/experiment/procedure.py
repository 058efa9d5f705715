"""An experiment from its settings to its report."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from covertpcs.errors import BadInput, Infeasible
from covertpcs.experiment.conductor import Conductor, StationLost, check_experiment, is_simulated
from covertpcs.experiment.journal import journal_path, require_fresh
from covertpcs.experiment.processes import signals_interrupt
from covertpcs.experiment.report import SETTINGS_FILE, Report, score
from covertpcs.experiment.settings import STATIONS, Settings, load_settings
from covertpcs.files import PathLike, make_directory, write_text
from covertpcs.modem import Key

_log = logging.getLogger(__name__)


def output_folder(path: PathLike | None, name: str) -> Path:
    """Makes `path`, or else a folder named after `name` and the time."""
    return make_directory(path or time.strftime(f"{name}-%Y%m%d-%H%M%S")).absolute()


@contextmanager
def settings_saved(settings: Settings, out: Path) -> Iterator[None]:
    """Writes the settings that repeat a run, never over others, and keeps them if it begins."""
    path = out / SETTINGS_FILE
    if ours := not path.exists():
        write_text(path, settings.to_toml())
    elif load_settings(path) != settings:
        raise BadInput(f"{path} exists and holds other settings; give another --out")
    try:
        yield
    finally:
        if ours and not journal_path(out, "alice").exists():
            path.unlink()


def run_experiment(
    settings: Settings, out: PathLike | None = None, progress: bool = False
) -> Report:
    """Runs the whole procedure, and returns the report that it also writes into `out`.

    If a station dies, the report is of the results so far, and its `stopped` says why. After Ctrl-C
    that report is written too, and KeyboardInterrupt is then raised again.
    """
    check_experiment(settings)
    folder = output_folder(out, "experiment")
    for role in (*STATIONS, "air"):
        require_fresh(folder, role)
    if not (settings.key or is_simulated(settings) or settings.alice.remote or settings.bob.remote):
        if not (key_path := folder / "link.key").exists():
            Key.generate().save(key_path)
        settings = replace(settings, key=str(key_path))
    try:
        with settings_saved(settings, folder), signals_interrupt():
            Conductor(settings, folder).run(progress)
    except (StationLost, BadInput, Infeasible, KeyboardInterrupt) as cause:
        if not journal_path(folder, "alice").exists():
            raise Infeasible(cause) if isinstance(cause, StationLost) else cause from None
        report = score(folder, str(cause) or "interrupted")
        if isinstance(cause, StationLost):
            return report
        _log.warning("the results so far are in %s", folder)
        raise
    return score(folder)
