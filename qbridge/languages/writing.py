"""What the writers share. A writer is `write(module: Module, writing: Writing) -> str`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from qbridge.passes.target import Synthesis


@dataclass(frozen=True)
class Writing:
    synthesis: Synthesis
    all_gates: bool = False
    """In cQASM 3, use all 38 gates and not only those of libqasm 1.2.1."""
    merges_runs: bool = True
    """In cQASM 3, write a run of one statement on several qubits as one: `H q[0:2]`."""


class Names:
    """Hands out distinct ASCII identifiers, the same ones on every run.

    `wanted` are the user's names: each that is valid as it stands is kept for its owner.
    `style` makes an identifier fit the language, say by lowering its first letter.
    """

    def __init__(
        self,
        reserved: Iterable[str],
        wanted: Iterable[str] = (),
        *,
        style: Callable[[str], str] = str,
        ignore_case: bool = False,
    ) -> None:
        self._style = style
        self._key: Callable[[str], str] = str.lower if ignore_case else str
        self._taken = {self._key(name) for name in reserved}
        self._kept = {self._key(name) for name in wanted if self._spelled(name) == name}
        self._last_suffix: dict[str, int] = {}

    def claim(self, wanted: str) -> str:
        name = stem = self._spelled(wanted)
        while self._key(name) in self._taken or (name != wanted and self._key(name) in self._kept):
            suffix = self._last_suffix[stem] = self._last_suffix.get(stem, 0) + 1
            name = f"{stem}_{suffix}"
        self._taken.add(self._key(name))
        return name

    def _spelled(self, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            name = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
            name = name if name[:1].isalpha() else f"v{name}"
        return self._style(name)


def decimal(value: float) -> str:
    """Every digit of a float, and always a point: `1.0e-20`."""
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def comment_text(text: str) -> str:
    """Users' text for a line comment, which it cannot end."""
    return text.encode("unicode_escape").decode().replace("\\", "%")
