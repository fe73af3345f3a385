"""Chooses names that are valid in a target and clash with no other, the same ones on every run."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Iterable

_IDENTIFIER = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_OTHER_CHARACTERS = re.compile(r"\W+", re.ASCII)


def unused_name(wanted: str, taken: Container[str]) -> str:
    """`wanted`, or else the first of `wanted_1`, `wanted_2`, ... that is free."""
    name, number = wanted, 0
    while name in taken:
        number += 1
        name = f"{wanted}_{number}"
    return name


def identifier(name: str, prefix: str = "v") -> str:
    """The name in ASCII letters, digits and `_`, with the prefix if it starts with no letter."""
    if not _IDENTIFIER.fullmatch(name):
        name = _OTHER_CHARACTERS.sub("_", name).rstrip("_")
    name = name.lstrip("_")
    return name if name[:1].isalpha() else prefix + name


class Names:
    """Hands out distinct identifiers.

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
        """As `unused_name`, but without starting over for each of many equal names."""
        name = stem = self._spelled(wanted)
        while self._key(name) in self._taken or (name != wanted and self._key(name) in self._kept):
            suffix = self._last_suffix[stem] = self._last_suffix.get(stem, 0) + 1
            name = f"{stem}_{suffix}"
        self._taken.add(self._key(name))
        return name

    def _spelled(self, name: str) -> str:
        return self._style(name if _IDENTIFIER.fullmatch(name) else identifier(name))
