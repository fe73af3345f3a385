"""The values at which programs with free symbols are compared."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from qbridge.ir.angles import Angle, Formula
from qbridge.ir.gates import Controlled, DefinedGate, Gate, Inverse, Power
from qbridge.ir.instructions import Apply
from qbridge.ir.module import Module
from qbridge.ir.walk import walk

FEWEST = 4
"""Smooth formulas that differ at all differ almost everywhere."""
FOR_PIECES = 64
"""Formulas that are defined in pieces can agree on one and differ on the next."""

_DRAWS = 100
_IN_PIECES = frozenset({"abs", "sign", "**", "asin", "acos", "atan"})
# The later ones are such as roots, logarithms and arcsines take.
_RANGES = ((-13.0, 13.0), (-3.0, 3.0), (-100.0, 100.0), (-7.0, 7.0), (0.0, 7.0), (0.0, 1.0))


def bindings(
    labels: Sequence[Hashable], random: np.random.Generator
) -> Iterator[dict[Hashable, float]]:
    """Each draw with both signs."""
    for i in range(_DRAWS):
        values = random.uniform(*_RANGES[i % len(_RANGES)], len(labels))
        for sign in (1, -1):
            yield dict(zip(labels, (sign * values).tolist(), strict=True))


def is_in_pieces(module: Module) -> bool:
    """Whether it has a function or a power of a gate with a kink or a branch cut."""
    blocks, seen = [module.body], set[Gate]()
    while blocks:
        for call in [each for each in walk(blocks.pop()) if isinstance(each, Apply)]:
            gate = call.gate
            while isinstance(gate, Controlled | Inverse):
                gate = gate.base
            if isinstance(gate, Power) or any(map(_has_pieces, call.parameters)):
                return True
            if isinstance(gate, DefinedGate) and gate not in seen:
                seen.add(gate)
                blocks.append(gate.body)
    return False


def _has_pieces(angle: Angle) -> bool:
    return isinstance(angle, Formula) and (
        angle.operator in _IN_PIECES or any(map(_has_pieces, angle.operands))
    )
