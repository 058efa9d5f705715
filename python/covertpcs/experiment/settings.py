"""An experiment's settings, and their TOML file."""

import json
import math
import os
import sys
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from covertpcs.errors import BadInput
from covertpcs.experiment.radios import RADIOS, Tuning
from covertpcs.experiment.schema import Table, choice, count, number, switch, text
from covertpcs.files import PathLike, encoding_of

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

STATIONS = ("alice", "bob", "willie")
RECEIVERS = STATIONS[1:]
MAX_FILE_BYTES = 1 << 16
MAX_SLOTS = 1_000_000


@dataclass(frozen=True)
class LinkSettings(Table):
    """What Alice promises, and how she designs for it."""

    epsilon: float = number(0.3, 1e-4, 0.999, "in one slot, no detector gets below 1 - epsilon")
    uses: int = count(2048, 768, 50_000, "symbols in a slot")
    divergence: str = choice("d01", ("d01", "d10"), "the divergence that the budget holds")
    constellation: str | None = text(None, "a name; the modem chooses if none is given")
    uniform: bool = switch(False, "send equiprobable symbols")
    margin_db: float = number(1.0, 0, 30, "SNR to spare at Bob")
    willie_margin_db: float = number(1.0, 0, 30, "how much better Willie may hear than measured")
    bob_snr_db: float | None = number(None, -60, 100, "design for this, not for Bob's estimates")
    willie_snr_db: float | None = number(None, -60, 100, "design for this, not for the soundings")


@dataclass(frozen=True)
class Schedule(Table):
    slots: int | None = count(None, 1, MAX_SLOTS, "slots in which Alice may send")
    noise_slots: int = count(64, 16, 4096, "slots in which the receivers measure their noise")
    opening_soundings: int = count(8, 2, 1000, "soundings before the first message")
    sounding_every_slots: int = count(16, 4, 4096, "one slot in this many is an open sounding")
    stale_after_slots: int = count(48, 1, MAX_SLOTS, "Alice is silent on an older estimate")
    lead_s: float = number(0.1, 0.005, 5, "how long before its time a burst goes to the radio")


@dataclass(frozen=True)
class Station(Table):
    radio: str = choice("zmq", RADIOS, f"one of {', '.join(RADIOS)}; zmq is the simulated air")
    device: str = text("", "the driver's device arguments, the air's address, or a file")
    gain_db: float | None = number(None, -100, 150, "the radio's gain")
    antenna: str = text("", "the antenna port, such as TX/RX or RX2")
    clock_source: str = text("", "the frequency reference: internal, external or gpsdo")
    time_source: str = text("", "the source of pulses per second")
    lo_offset_hz: float | None = number(None, -1e9, 1e9, "the oscillator's offset from the signal")
    remote: bool = switch(False, "wait for this station to be started by hand")


@dataclass(frozen=True)
class AliceStation(Station):
    dac_bits: int = count(12, 4, 24, "the bits of Alice's DAC")


@dataclass(frozen=True)
class ReceiverStation(Station):
    absent: bool = switch(False, "run without this station")


@dataclass(frozen=True)
class Air(Table):
    bob_snr_db: float = number(38.0, -60, 80, "the path loss to Bob, as his mean SNR at full power")
    willie_snr_db: float = number(5.0, -60, 80, "the path loss to Willie, in the same way")
    willie_closer_db: float = number(0.0, -60, 60, "Willie's secret gain outside the soundings")
    fading: str = choice("rayleigh", ("none", "rayleigh"), "none or rayleigh")
    doppler_hz: float = number(0.1, 0, 100, "the fading's highest Doppler shift")
    frequency_offset_hz: float = number(900.0, -1e7, 1e7, "Bob's offset; Willie's is its negative")
    clock_offset_ppm: float = number(5.0, -200, 200, "Bob's clock error; Willie's is its negative")
    adc_bits: int = count(12, 2, 24, "the bits of each receiver's ADC")
    leakage_dbc: float = number(-40.0, -200, 0, "Alice's carrier leakage, against her full power")
    drops_per_s: float = number(0.05, 0, 100, "overflows in a second, at each receiver")
    drop_samples: int = count(2000, 1, 1_000_000, "samples that an overflow loses")
    timestamps: bool = switch(True, "stamp the samples after an overflow, as a USRP does")
    late: float = number(0.002, 0, 1, "the probability that a burst is late")
    underflow: float = number(0.002, 0, 1, "the probability of an underflow in a burst")
    noise: str | None = text(None, "a capture of real noise, in place of Gaussian noise")
    noise_range: str | None = text(None, "its quiet samples, as START:STOP")


@dataclass(frozen=True)
class Control(Table):
    listen: str = text("127.0.0.1:0", "the control link's HOST:PORT; port 0 is any free one")
    key: str | None = text(None, "the control link's key file, which remote stations need")


@dataclass(frozen=True)
class Settings(Table):
    """Everything that an experiment does. The default runs on the simulated air."""

    format: int = count(1, 1, 1, "the version of this file's format")
    seed: int = count(0, 0, 2**53, "seeds the simulated air, and its key")
    sample_rate_hz: float = number(250e3, 1e3, 1e9, "samples a second, at two a symbol")
    frequency_hz: float | None = number(None, 1, 1e12, "the centre frequency")
    key: str | None = text(None, "Alice's and Bob's key file, from 'covertpcs keygen'")
    record_samples: int = count(2_000_000, 0, 2**40, "samples that each station records")
    link: LinkSettings = field(default_factory=LinkSettings)
    schedule: Schedule = field(default_factory=Schedule)
    alice: AliceStation = field(default_factory=AliceStation)
    bob: ReceiverStation = field(default_factory=ReceiverStation)
    willie: ReceiverStation = field(default_factory=ReceiverStation)
    air: Air = field(default_factory=Air)
    control: Control = field(default_factory=Control)

    @property
    def slots(self) -> int:
        """As many as were asked for, or else about as many as a verdict needs."""
        return self.schedule.slots or min(math.ceil(240 / self.link.epsilon**2), MAX_SLOTS)

    @property
    def stations(self) -> list[str]:
        return ["alice", *(role for role in RECEIVERS if not getattr(self, role).absent)]

    def station(self, role: str) -> Station:
        return getattr(self, role)

    def tuning(self, role: str) -> Tuning:
        values = self.to_json() | self.station(role).to_json()
        return Tuning(**{f.name: values[f.name] for f in fields(Tuning) if f.name in values})

    def to_toml(self) -> str:
        def lines(values: dict) -> str:
            scalars = {name: x for name, x in values.items() if not isinstance(x, dict)}
            return "".join(
                f"{k} = {json.dumps(x, ensure_ascii=False)}\n" for k, x in scalars.items()
            )

        values = self.to_json()
        tables = [f"[{name}]\n{lines(x)}" for name, x in values.items() if isinstance(x, dict)]
        return "\n".join([lines(values), *tables])


def load_settings(path: PathLike | None) -> Settings:
    """Reads a TOML file, whose own paths start from its folder. No file gives the defaults."""
    if path is None:
        return Settings()
    try:
        with Path(path).open("rb") as file:
            values = parse_toml(file.read(MAX_FILE_BYTES + 1))
        return _anchored(Settings().updated(values), Path(path).parent)
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None


def parse_toml(data: bytes) -> dict[str, Any]:
    if len(data) > MAX_FILE_BYTES:
        raise BadInput(f"settings may take {MAX_FILE_BYTES} bytes at most")
    try:
        return tomllib.loads(data.decode(encoding_of(data)))
    except UnicodeDecodeError as error:
        raise BadInput(f"byte {error.start} is not text; save the file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise BadInput(f"this is not TOML: {error}") from None


def _anchored(settings: Settings, folder: Path) -> Settings:
    def anchor(name: str | None) -> str | None:
        return name and str((folder / os.path.expanduser(name)).absolute())  # noqa: PTH111

    on_files = [role for role in STATIONS if settings.station(role).radio == "file"]
    return settings.updated(
        {
            "key": anchor(settings.key),
            "control": {"key": anchor(settings.control.key)},
            "air": {"noise": anchor(settings.air.noise)},
            **{role: {"device": anchor(settings.station(role).device)} for role in on_files},
        }
    )
