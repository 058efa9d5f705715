"""GNU Radio blocks for covert communication.

C++ blocks come from the extension. Each Python block is the class named after its file.
"""

import importlib
import pkgutil

from ._blocks import *  # noqa: F403

for _module in pkgutil.iter_modules(__path__):  # noqa: F405
    if not _module.name.startswith("_"):
        _source = importlib.import_module(f"{__name__}.{_module.name}")
        globals()[_module.name] = getattr(_source, _module.name)
