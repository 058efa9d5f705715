"""Reading the plan that Willie is given."""

import json
from pathlib import Path

from covertpcs import Plan
from covertpcs.design import tables
from covertpcs.errors import BadInput
from covertpcs.files import PathLike

_MOST_BYTES = 1 << 22


def read_plan(path: PathLike) -> Plan:
    """The plan that `covertpcs design --out` wrote, or the one in a report of `covertpcs demo`."""
    try:
        record = json.loads(tables.decode(tables.read_bytes(Path(path), _MOST_BYTES)))
        return Plan.from_json(record.get("design", record) if isinstance(record, dict) else record)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not valid JSON: {error}") from error
