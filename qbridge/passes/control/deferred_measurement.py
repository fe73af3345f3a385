"""Deferred measurement: turns conditions on measured bits into controls on qubits."""

from __future__ import annotations

from qbridge.errors import UnsupportedError
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Expr
from qbridge.ir.instructions import Apply, Barrier, Block, Delay, If, Measure, Noise, Print, Reset
from qbridge.ir.module import Module
from qbridge.ir.operations import standard, under_controls
from qbridge.ir.walk import qubits_in
from qbridge.passes.classical.conditions import cases_of, parity_terms, undoes_itself
from qbridge.passes.target import Target


def defer_measurements(module: Module, target: Target) -> Module:
    """A measured qubit is its own record, unless it changes before the last guard reads it."""
    builder = Builder.rewriting(module)
    copied_until = _copies_needed(module.body)
    holders: dict[int, int] = {}
    released: dict[int, list[int]] = {}
    idle: list[int] = []
    for place, each in enumerate(module.body):
        if isinstance(each, If):
            _emit_controlled(each, holders, builder, target)
            if target.resets:
                idle += released.pop(place, ())
            continue
        builder.emit(each)
        if isinstance(each, Measure):
            holders[each.bit] = each.qubit
            if place in copied_until:
                if idle:
                    builder.emit(Reset(helper := idle.pop(), each.at))
                else:
                    helper = builder.helper_qubit(each.at)
                builder.emit(standard("cx", each.qubit, helper, at=each.at))
                holders[each.bit] = helper
                released.setdefault(copied_until[place], []).append(helper)
    return builder.finish()


def _copies_needed(block: Block) -> dict[int, int]:
    """For each measurement whose qubit changes too soon, the last guard that reads it."""
    copied_until: dict[int, int] = {}
    last_read: dict[int, int] = {}
    next_change: dict[int, int] = {}
    for place in reversed(range(len(block))):
        each = block[place]
        if isinstance(each, Measure):
            until = last_read.pop(each.bit, -1)
            if next_change.get(each.qubit, len(block)) <= until:
                copied_until[place] = until
        elif not isinstance(each, Barrier | Delay | Print):
            qubits = each.qubits if isinstance(each, Apply) else qubits_in((each,))
            next_change.update(dict.fromkeys(qubits, place))
        if isinstance(each, If):
            for index in classical.bits_in(each.condition):
                last_read.setdefault(index, place)
    return copied_until


def _emit_controlled(branch: If, holders: dict[int, int], builder: Builder, target: Target) -> None:
    """A parity is gathered onto one of its qubits and taken off again, unless its terms will do."""
    terms = parity_terms(branch.condition)
    gathering: list[Apply] = []
    if undoes_itself(branch):
        cases = [case for term in terms for case in _control_states(term, holders)]
    elif terms[1:] and (parity := _as_parity(terms, holders)):
        qubits, state = parity
        gathering = [standard("cx", qubit, qubits[-1], at=branch.at) for qubit in qubits[:-1]]
        cases = [{qubits[-1]: state}] if qubits else [{}] * (1 - state)
    else:
        cases = _control_states(branch.condition, holders)
    builder.extend(gathering)
    for each in branch.then:
        if isinstance(each, Apply):
            # The phase of a whole classical branch cannot be seen.
            for states in cases if each.qubits else ():
                builder.emit(under_controls(each, tuple(states), tuple(states.values())))
        elif isinstance(each, Barrier | Delay):
            builder.emit(each)
        else:
            what = {Noise: "noise", Print: "a print"}.get(type(each), "text for a back end")
            raise UnsupportedError(
                f"{target.name} cannot hold {what} that depends on a measurement",
                hint="move it out of the branch",
                at=each.at,
            )
    builder.extend(gathering)


def _control_states(condition: Expr, holders: dict[int, int]) -> list[dict[int, int]]:
    cases = []
    for case in cases_of(condition):
        # A qubit that was measured twice holds both bits.
        states = {holders[index]: value for index, value in case.items()}
        if all(states[holders[index]] == value for index, value in case.items()):
            cases.append(states)
    return cases


def _as_parity(terms: list[Expr], holders: dict[int, int]) -> tuple[list[int], int] | None:
    """Qubits and the parity that they must have, if no term reads more than one bit."""
    qubits: set[int] = set()
    state = 1
    for term in terms:
        bits = classical.bits_in(term)
        if len(bits) > 1:
            return None
        low, high = (classical.evaluate(term, dict.fromkeys(bits, value)) for value in (0, 1))
        state ^= low
        qubits ^= {holders[index] for index in bits if low != high}
    return sorted(qubits), state
