"""Copies a statement's syntax tree for another that differs only in names, numerals and scopes."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Hashable, Mapping, Sequence
from string import ascii_letters
from typing import Any, TypeAlias

from qbridge.languages.openqasm.v3.gate_names import KEYWORDS
from qbridge.languages.openqasm.v3.parsing import syntax

Blocks: TypeAlias = Mapping[int, Sequence[syntax.Statement]]
Template: TypeAlias = Callable[[Sequence[str], Sequence[int], Blocks], Any]
"""Takes a statement's parts, the position of each, and its scopes' statements by position."""

# Every word that the grammar tells from a name belongs to the shape.
_FIXED_WORDS = "|".join([*sorted(KEYWORDS), "dt", "[num]?s", "global_phase"])
_SLOT = re.compile(
    r'(?<![\w.$#"\x80-\U0010ffff])('
    rf"(?=[A-Za-z_])(?!(?:{_FIXED_WORDS})\b)\w++(?![^\x00-\x7f])|\$[0-9]++|"
    r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+(?=(?:im|dt|[num]?s)?(?![\w.])))",
    re.ASCII,
)
_KINDS = {**dict.fromkeys(ascii_letters + "_", "a"), **dict.fromkeys("0123456789.", "0")}
_TOKENS = (syntax.Name, syntax.Number, syntax.HardwareQubit)
_new = tuple.__new__

split: Callable[[str], list[str]] = _SLOT.split
"""Fixed text and slots in turn. A scope is a slot too, written `{`."""


def shape_of(parts: Sequence[str]) -> Hashable:
    return (*parts[::2], *[_KINDS.get(slot[0], slot[0]) for slot in parts[1::2]])


def template_of(
    statement: syntax.Statement, parts: Sequence[str], starts: Sequence[int]
) -> Template | None:
    """None unless the grammar took each slot as a whole name, numeral or scope."""
    unused = {starts[slot]: slot for slot in range(1, len(parts), 2)}

    def copier(node: Any) -> Template | None:
        """None for what every copy can share."""
        if not isinstance(node, tuple | list) or not node:
            return None
        kind: Any = type(node)
        if kind in (tuple, list):
            members = [copier(member) or _shared(member) for member in node]
            return lambda *given: kind([member(*given) for member in members])
        part = bisect_right(starts, node[0]) - 1
        offset = node[0] - starts[part]
        if node[0] in unused and kind in _TOKENS and node[1] == parts[part]:
            del unused[node[0]]
            rest = node[2:]
            return lambda parts, starts, _: _new(kind, (starts[part], parts[part], *rest))
        if node[0] in unused and kind is syntax.Scope and parts[part] == "{":
            del unused[node[0]]
            return lambda _, starts, blocks: _new(kind, (starts[part], blocks[starts[part]]))
        fields = list(node)
        varying = [(i, inner) for i, field in enumerate(fields) if (inner := copier(field))]

        def copy(parts: Sequence[str], starts: Sequence[int], blocks: Blocks) -> Any:
            values = fields.copy()
            values[0] = starts[part] + offset
            for index, inner in varying:
                values[index] = inner(parts, starts, blocks)
            return _new(kind, values)

        return copy

    template = copier(statement)
    return None if unused else template


def _shared(value: Any) -> Template:
    return lambda *_: value
