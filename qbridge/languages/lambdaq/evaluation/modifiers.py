"""`inverse`, `power` and `control`: the function is run once, and its gates are rewritten."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from qbridge.errors import SourceError, UnsupportedError
from qbridge.ir.instructions import Apply, Block, If, Instruction
from qbridge.ir.operations import inverted
from qbridge.ir.walk import map_blocks, qubits_in, remap_qubits, walk
from qbridge.languages.lambdaq.evaluation.circuit import Circuit, Mark, swaps
from qbridge.languages.lambdaq.gates import STATES
from qbridge.languages.lambdaq.machine.values import (
    BuiltIn,
    Compound,
    Value,
    joined,
    paired_leaves,
    rebuilt,
)
from qbridge.passes.gates.blocks import each_under_controls

_COPIES_A_STEP = 4


class Modified(NamedTuple):
    """A call of `function` on `target`, whose gates are to be rewritten when it returns."""

    function: Value
    target: Value
    exponent: int
    controls: Sequence[int]
    states: Sequence[str]
    start: Mark


def begin(built_in: BuiltIn, arguments: Sequence[Any], circuit: Circuit, at: int) -> Modified:
    *leading, function, target = arguments
    exponent, controls, states = 1, leading, built_in.states
    if built_in.name == "control":
        controls, states, target = [target.parts[0]], ("@1",), target.parts[1]
    elif built_in.name != "with":
        exponent, controls = leading[0].form.value if leading else -1, []
    start = circuit.mark()
    circuit.modifiers.append((built_in.name, at))
    return Modified(function, target, exponent, controls, states, start)


def end(call: Modified, result: Value, circuit: Circuit, at: int) -> Value:
    """Replace the gates of the call, and give its value."""
    name, _ = circuit.modifiers[-1]
    moves = _moves(name, call.target, result, circuit, at)
    gates: Block = tuple(circuit.builder.body[call.start.instructions :])
    circuit.rewind(call.start._replace(wires=circuit.wires))
    size = sum(1 for _ in walk(gates)) + len(moves)
    circuit.budget.spend(at, size * (1 + len(call.controls)))
    if call.exponent == -1:
        # Renaming the wires spares the swaps that would put them where the function left them.
        renamed = {wire: moves.get(wire, wire) for wire in qubits_in(gates)}
        circuit.builder.extend(_inverse(remap_qubits(gates, renamed), name, at))
        return _renamed(call.target, moves, circuit, at)
    gates = (*gates, *swaps(moves, at))
    if call.controls:
        bits = [STATES[state].bit for state in call.states]
        with circuit.in_bases(call.controls, call.states, at):
            circuit.builder.extend(each_under_controls(gates, call.controls, bits))
    elif gates:
        times = abs(call.exponent)
        circuit.budget.spend(at, times * size // _COPIES_A_STEP)
        circuit.builder.extend((gates if call.exponent > 0 else _inverse(gates, name, at)) * times)
    return joined([*call.controls, call.target])


def _moves(name: str, given: Value, result: Value, circuit: Circuit, at: int) -> dict[int, int]:
    """For each qubit that the function gives, the wire that it was given in that place."""
    leaves = paired_leaves([(result, given)], circuit.budget, at)
    moves = {a: b for a, b in leaves or () if isinstance(a, int) and isinstance(b, int)}
    others_kept = all(isinstance(a, int) or a == b for a, b in leaves or ())
    holds_wires = any(isinstance(a, Compound) and a.quantum for a, _ in leaves or ())
    if leaves is None or not others_kept or holds_wires or moves.keys() != set(moves.values()):
        raise SourceError(
            f"'{name}' takes a function that only applies gates, but this one changes its argument",
            hint="it must give back the same qubits, in any order, and all else as it was",
            at=at,
        )
    return moves


def _renamed(value: Value, wires: Mapping[int, int], circuit: Circuit, at: int) -> Value:
    if all(old == new for old, new in wires.items()):
        return value
    return rebuilt(value, lambda x: wires[x] if isinstance(x, int) else x, circuit.budget, at)


def _inverse(block: Block, name: str, at: int) -> Block:
    def inverse_of(each: Instruction) -> Instruction:
        if isinstance(each, Apply):
            return inverted(each)
        if isinstance(each, If):
            return map_blocks(each, lambda inner: _inverse(inner, name, at))
        raise UnsupportedError(
            f"'{name}' cannot reverse this much logic on measured bits",
            hint="branch first, and invert the function in each arm",
            at=at,
        )

    return tuple(map(inverse_of, reversed(block)))
