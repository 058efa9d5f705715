"""Tables of settings: each field is declared once, for the TOML file, the flags and the checks."""

import argparse
import dataclasses
import difflib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from covertpcs.errors import BadInput, require_choice, require_count, require_number

T = TypeVar("T", bound="Table")


def _field(default: Any, meaning: str, check: Callable[[str, Any], Any], parse: type) -> Any:
    return dataclasses.field(
        default=default, metadata={"meaning": meaning, "check": check, "parse": parse}
    )


def number(default: float | None, low: float, high: float, meaning: str) -> Any:
    return _field(default, meaning, lambda name, x: require_number(name, x, low, high), float)


def count(default: int | None, low: int, high: int, meaning: str) -> Any:
    return _field(default, meaning, lambda name, x: require_count(name, x, low, high), float)


def choice(default: str, choices: Iterable[str], meaning: str) -> Any:
    return _field(default, meaning, lambda name, x: require_choice(name, x, choices), str)


def text(default: str | None, meaning: str) -> Any:
    return _field(default, meaning, _require_text, str)


def switch(default: bool, meaning: str) -> Any:
    return _field(default, meaning, _require_switch, bool)


def _require_text(name: str, value: object) -> str:
    if not isinstance(value, str) or not value.isprintable():
        raise BadInput(f"{name} must be one line of text in quotes, not {value!r}")
    return value


def _require_switch(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise BadInput(f"{name} must be true or false, not {value!r}")
    return value


@dataclasses.dataclass(frozen=True)
class Table:
    """Frozen, checked settings. A field made by none of the functions above is a nested table."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.metadata and not (value is None and field.default is None):
                object.__setattr__(self, field.name, field.metadata["check"](field.name, value))

    def updated(self: T, values: Mapping[str, Any]) -> T:
        """A copy with these values, whose names may be in any letter case."""
        names = [field.name for field in dataclasses.fields(self)]
        changes: dict[str, Any] = {}
        for written, value in values.items():
            name = written.strip().lower().replace("-", "_")
            if name not in names:
                near = difflib.get_close_matches(name, names, 1) or names
                raise BadInput(f"there is no setting {written!r}; try {', '.join(near)}")
            if name in changes:
                raise BadInput(f"{name} is given twice")
            old = getattr(self, name)
            changes[name] = _nested(name, old, value) if isinstance(old, Table) else value
        return dataclasses.replace(self, **changes)

    def to_json(self) -> dict[str, Any]:
        """Plain data, without the values that are not set."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {
            name: value.to_json() if isinstance(value, Table) else value
            for name, value in values.items()
            if value is not None
        }


def _nested(name: str, table: Table, values: object) -> Table:
    if not isinstance(values, Mapping):
        raise BadInput(f"{name} must be a table, as in [{name}], not {values!r}")
    try:
        return table.updated(values)
    except BadInput as error:
        raise BadInput(f"in [{name}], {error}") from None


def add_flags(
    parser: argparse._ActionsContainer,
    table: type[Table],
    names: Iterable[str] | None = None,
    aliases: Mapping[str, list[str]] | None = None,
) -> None:
    """Adds a flag for each named field. A flag that is not given leaves its field alone."""
    fields = {field.name: field for field in dataclasses.fields(table)}
    for name in names or fields:
        field = fields[name]
        flags = ["--" + name.replace("_", "-"), *(aliases or {}).get(name, [])]
        meaning, parse = field.metadata["meaning"], field.metadata["parse"]
        if parse is bool:
            parser.add_argument(*flags, action=argparse.BooleanOptionalAction, help=meaning)
        else:
            if field.default not in (None, ""):
                meaning += f" (default: {field.default})"
            parser.add_argument(
                *flags, type=parse, help=meaning, metavar=name.split("_")[-1].upper()
            )


def given_flags(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}
