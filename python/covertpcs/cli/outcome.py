"""What a subcommand hands back."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Outcome:
    """`report` is printed with --json and `text` without. `ok` false means the answer is no."""

    report: dict[str, Any]
    text: str
    ok: bool = True
