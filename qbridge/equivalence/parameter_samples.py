"""The values at which programs with free symbols are compared."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from qbridge.ir.angles import Angle, Formula, Symbolic, substitute, symbols_in
from qbridge.ir.gates import Controlled, DefinedGate, Gate, Inverse, Power
from qbridge.ir.instructions import Apply, Block
from qbridge.ir.module import Module
from qbridge.ir.walk import walk
from qbridge.passes.gates.blocks import body_of

FEWEST = 4
"""Smooth formulas that differ at all differ almost everywhere."""
FOR_PIECES = 64
"""Formulas that are defined in pieces can agree on one and differ on the next."""

_DRAWS = 100
# Past this, the rounding of a formula can pass for a difference.
_LARGEST_TERM = 1e5
_IN_PIECES = frozenset({"abs", "sign", "**", "asin", "acos", "atan", "exp"})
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
    """Whether it has a function or a power of a gate with a kink, a branch cut or a peak."""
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


def is_ill_conditioned(block: Block, values: Mapping[str, Angle]) -> bool:
    """Whether a formula, or a part of one, is very large at these values."""
    for call in [each for each in walk(block) if isinstance(each, Apply)]:
        if any(_has_large_term(angle, values) for angle in call.parameters):
            return True
        if symbols_in(call.parameters) and is_ill_conditioned(body_of(call), values):
            return True
    return False


def _has_large_term(angle: Angle, values: Mapping[str, Angle]) -> bool:
    if not isinstance(angle, Formula):
        return False
    value = substitute(angle, values)
    is_large = not isinstance(value, Symbolic) and abs(value) > _LARGEST_TERM
    return is_large or any(_has_large_term(each, values) for each in angle.operands)


def _has_pieces(angle: Angle) -> bool:
    return isinstance(angle, Formula) and (
        angle.operator in _IN_PIECES or any(map(_has_pieces, angle.operands))
    )
