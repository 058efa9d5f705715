"""The bench procedure: Alice, Bob and Willie as processes, on radios or on the simulated air."""

from covertpcs.experiment.procedure import run_experiment
from covertpcs.experiment.report import score
from covertpcs.experiment.settings import Settings, load_settings

__all__ = ["Settings", "load_settings", "run_experiment", "score"]
