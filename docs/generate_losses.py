"""Writes the table at the end of losses.md: `python docs/generate_losses.py`."""

from __future__ import annotations

from pathlib import Path

from qbridge.passes.losses.declarations import TARGETS, Keeps
from qbridge.passes.losses.kinds import Kind

PAGE = Path(__file__).with_name("losses.md")


def table() -> str:
    rows = [["", *[each.title for each in TARGETS]], ["---"] * (len(TARGETS) + 1)]
    rows += [[kind.value, *[_cell(kind, each) for each in TARGETS]] for kind in Kind]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _cell(kind: Kind, target: Keeps) -> str:
    words = {"kept": target.kept, "moot": target.ignored, "error": target.refused}
    return next((word for word, kinds in words.items() if kind in kinds), "warns")


if __name__ == "__main__":
    prose, _, _ = PAGE.read_text(encoding="utf-8").partition("|  | ")
    PAGE.write_text(prose + table(), encoding="utf-8")
