"""Recovers the original names of bits and symbols from the comments that a writer left."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import TypeVar

from qbridge.ir.module import Module
from qbridge.languages.writing import comment_text

T = TypeVar("T")

_DECLARATION = re.compile(
    r"^(?:input float\[64\]|bit(?:\[\d+\])?|let) (\w+)(?: = [^;\n]*)?;? +// renamed from (.*)$",
    re.MULTILINE,
)
_REGISTER = re.compile(r"^(?://|#) The register '(.*)' is (\w+)\.$", re.MULTILINE)
_CQASM1_BIT = re.compile(r"^# (?:bit (\d+)|(.*?)(?:\[(\d+)\])?) is b\[(\d+)\]$", re.MULTILINE)
_LAMBDAQ_BITS = re.compile(
    r"^-- (.*) is (result\[\d+\](?:(?:,| to) result\[\d+\])*)$", re.MULTILINE
)


class FormerNames:
    """Reads a writer's comments. All names are spelled as comments spell them, to be comparable."""

    def __init__(self, module: Module) -> None:
        text = module.sources.sources[0].original if module.sources.sources else ""
        self._names: dict[str, str] = dict(_DECLARATION.findall(text))
        self._names.update({new: old for old, new in _REGISTER.findall(text)})
        self._bits: list[tuple[Hashable, Hashable]] = [
            (int(loose) if loose else (name, int(index or 0)), ("b", int(place)))
            for loose, name, index, place in _CQASM1_BIT.findall(text)
        ]
        for name, listing in _LAMBDAQ_BITS.findall(text):
            places = [int(digits) for digits in re.findall(r"\d+", listing)]
            if " to " in listing:
                places = list(range(places[0], min(places[-1] + 1, module.num_bits)))
            self._bits += [((name, i), ("result", place)) for i, place in enumerate(places)]

    def _name(self, name: str) -> str:
        return self._names.get(name, comment_text(name))

    def relabelled(self, labelled: Mapping[Hashable, T]) -> Mapping[Hashable, T]:
        """A label is a symbol's name, a register's with an index, or a loose bit's number."""
        listed = [(old, new) for old, new in self._bits if new in labelled]
        pairs = [(old, labelled[new]) for old, new in listed]
        moved = {new for _, new in listed}
        for label, value in labelled.items():
            if isinstance(label, str):
                pairs.append((self._name(label), value))
            elif not isinstance(label, tuple):
                pairs.append((label, value))
            elif label not in moved:
                pairs.append(((self._name(label[0]), label[1]), value))
        found = dict(pairs)
        return found if len(found) == len(pairs) else labelled


def best_matching_labels(
    former_names: tuple[FormerNames, FormerNames],
    first: Mapping[Hashable, T],
    second: Mapping[Hashable, T],
) -> tuple[Mapping[Hashable, T], Mapping[Hashable, T]]:
    """Both under their former labels if more of those agree, else as they are."""
    former = former_names[0].relabelled(first), former_names[1].relabelled(second)
    better = len(former[0].keys() & former[1].keys()) > len(first.keys() & second.keys())
    return former if better else (first, second)
