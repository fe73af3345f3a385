"""Holds each two-qubit gate to three entanglers, which is enough for any.

A decomposition that has to work for symbols may take more. Such a gate goes on as its matrix, which
the transpiler synthesises in the device's own entangler.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

from qbridge.ir.angles import symbols_in
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Controlled, DefinedGate, Gate, Inverse, MatrixGate, StandardGate
from qbridge.ir.instructions import Apply, Block, For, Instruction
from qbridge.ir.matrices import matrix_of
from qbridge.ir.operations import split_controls
from qbridge.ir.walk import iteration_count, map_blocks, walk
from qbridge.limits import Limits

_ENOUGH = 3
_ONE_CX = ("cx", "cz", "ecr")
# The steps, less their controls, that Cirq's FSim, SWAP**t and a controlled H**t are imported as.
_ONE_GATE_IN_STEPS = (["xx_plus_yy", "p"], ["rxx", "ryy", "rzz"], ["ry", "p", "ry"])


class Resynthesised(NamedTuple):
    body: Block
    merged: int
    """How many entanglers were saved inside definitions that repeat a gate."""


def with_fewest_entanglers(
    body: Block,
    operations: Collection[str],
    expand: Callable[[Apply], Block],
    limits: Limits,
    *,
    keep_repeats: bool,
) -> Resynthesised:
    """`expand` gives a gate as standard gates and matrices.

    With `keep_repeats`, a definition that repeats a two-qubit gate, as a fold does, is kept.
    """
    # In another entangler, such as iSWAP, each cx of a decomposition may cost two.
    affordable = _ENOUGH if any(name in operations for name in _ONE_CX) else 1
    merged = 0
    known: dict[object, tuple[MatrixGate, int] | None] = {}

    def replacement(calls: Sequence[Apply]) -> tuple[MatrixGate, int] | None:
        calls = [call._replace(qubits=(0, 1)) for call in calls]
        steps = [step for call in calls for step in expand(call)]
        gates = [step for step in steps if isinstance(step, Apply)]
        cost = sum(_cost(step.gate, operations) for step in gates)
        repeats = any(_repeats_a_gate(call.gate) for call in calls)
        # A barrier or a delay inside is there to keep the parts apart.
        if cost <= affordable or len(gates) < len(steps) or (repeats and keep_repeats):
            return None
        whole = DefinedGate("pair", 2, (), tuple(gates))
        return MatrixGate(matrix_of(whole, (), calls[0].at, limits)), max(
            cost - _ENOUGH, 0
        ) * repeats

    def rewrite(block: Block) -> Block:
        nonlocal merged
        made: list[Instruction] = []
        for group in _by_source_gate(block):
            first = group[0]
            if not isinstance(first, Apply):
                made.append(map_blocks(first, rewrite))
                continue
            calls = [each for each in group if isinstance(each, Apply)]
            if len(first.qubits) != 2 or _stays(calls, operations, affordable):
                made += calls
                continue
            if (key := tuple([(call.gate, call.parameters) for call in calls])) not in known:
                known[key] = replacement(calls)
            if found := known[key]:
                made.append(Apply(found[0], first.qubits, (), first.at))
                merged += found[1]
            else:
                made += calls
        return tuple(made)

    return Resynthesised(rewrite(body), merged)


def entanglers_in(body: Block, operations: Collection[str]) -> int:
    """About how many a lowered block takes."""
    return sum(_cost(each.gate, operations) for each in walk(body) if isinstance(each, Apply))


def _by_source_gate(block: Block) -> Iterator[Sequence[Instruction]]:
    """Each instruction alone, but the steps of one gate of the source together."""

    def source(each: Instruction) -> object:
        rotates_a_pair = type(each) is Apply and each.parameters and len(each.qubits) == 2
        return (each.at, each.qubits) if isinstance(each, Apply) and rotates_a_pair else None

    for key, run in groupby(block, source):
        group = list(run)
        bases = [split_controls(each.gate)[0] for each in group if key and isinstance(each, Apply)]
        names = [each.name if isinstance(each, StandardGate) else "" for each in bases]
        yield from [group] if names in _ONE_GATE_IN_STEPS else zip(group)


def _stays(calls: Sequence[Apply], operations: Collection[str], affordable: int) -> bool:
    """Whether they are cheap as they stand, or have no matrix yet."""
    if any(call.parameters and symbols_in(call.parameters) for call in calls):
        return True
    plain = all(isinstance(call.gate, StandardGate) for call in calls)
    if plain and sum(_cost(call.gate, operations) for call in calls) <= affordable:
        return True
    return not calls[1:] and isinstance(calls[0].gate, MatrixGate)


def _cost(gate: Gate, operations: Collection[str]) -> int:
    if gate.num_qubits < 2:
        return 0
    if not isinstance(gate, StandardGate):
        return _ENOUGH
    return 1 if gate.name in operations else _cx_count(gate)


@cache
def _cx_count(gate: StandardGate) -> int:
    if gate.decomposition is None:
        return gate.num_qubits - 1 if gate.num_qubits else 0
    steps = gate.decomposition(*[1.0] * gate.num_parameters)
    return sum(_cx_count(GATES[name]) for name, qubits, _ in steps if qubits[1:])


def _repeats_a_gate(gate: Gate) -> bool:
    while isinstance(gate, Inverse | Controlled):
        gate = gate.base
    if not isinstance(gate, DefinedGate) or gate.num_qubits < 2:
        return False
    inside = list(walk(gate.body))
    pairs = [each.gate for each in inside if isinstance(each, Apply) and each.qubits[1:]]
    looped = any(isinstance(each, For) and iteration_count(each) > 1 for each in inside)
    return looped or len(set(pairs)) < len(pairs) or any(map(_repeats_a_gate, pairs))
