"""Prints the project's requirements, with the extras named as arguments."""

import sys
from pathlib import Path

import numpy

try:
    import tomllib
except ImportError:
    import tomli as tomllib

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
names = [name for name in sys.argv[1:] if name != "--only"]
print(*(line for name in names for line in project["optional-dependencies"][name]), sep="\n")
if "--only" not in sys.argv:
    print(*project["dependencies"], f"numpy=={numpy.__version__}", sep="\n")
