"""Holds NumPy at GNU Radio's release, in a wheel built for a Python that has GNU Radio.

Otherwise a new Matplotlib or SciPy would make pip install NumPy 2, and break GNU Radio.
"""

import subprocess
import sys
from collections.abc import Mapping
from typing import Any

_PROBE = "from gnuradio import gr; import numpy; print(numpy.__version__)"


class Provider:
    for_sdist = False

    def build_state(self, build_state: str) -> None:
        self.for_sdist = build_state == "sdist"

    def dynamic_wheel(self, settings: Mapping[str, Any]) -> dict[str, bool]:
        return {"dependencies": True}

    def dynamic_metadata(
        self, settings: Mapping[str, Any], project: Mapping[str, Any]
    ) -> dict[str, list[str]]:
        # -E steps out of pip's build isolation, which hides the system's packages.
        probe = subprocess.run([sys.executable, "-E", "-c", _PROBE], capture_output=True, text=True)
        if self.for_sdist or probe.returncode != 0:
            return {"dependencies": []}
        major, minor = probe.stdout.split()[-1].split(".")[:2]
        return {"dependencies": [f"numpy=={major}.{minor}.*"]}
