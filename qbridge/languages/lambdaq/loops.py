"""Tail recursion on a measured bit, as one `While`.

Each call that comes round again is a state of the loop, with wires and bits of its own for
its arguments. A tail call to it moves the arguments there and marks the state as due.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import NamedTuple

from qbridge.errors import LimitError
from qbridge.ir import classical
from qbridge.ir.classical import FALSE, TRUE, Bits, Const, Expr
from qbridge.ir.instructions import Assign, Block, Instruction, While
from qbridge.ir.walk import map_blocks, walk
from qbridge.languages.lambdaq.branches import Arm, Fork, Result, emit_arms, join
from qbridge.languages.lambdaq.circuit import Circuit, swaps
from qbridge.languages.lambdaq.values import Compound, Value, preorder, rebuilt
from qbridge.limits import exceeded


class Outline(NamedTuple):
    """A call taken apart. Calls with one `key` differ only in their wires and measured bits."""

    key: Hashable
    wires: list[int]
    bits: list[Expr]


def outline(circuit: Circuit, call: Value, at: int) -> Outline:
    key: list[Hashable] = []
    wires: dict[int, int] = {}
    bits: list[Expr] = []
    for part in preorder(call, circuit.budget, at):
        if isinstance(part, Compound):
            key.append((part.form, len(part.parts)))
        elif isinstance(part, int):
            key.append(wires.setdefault(part, len(wires)))
        elif isinstance(bit := circuit.known(part), Const):
            key.append(bit)
        else:
            key.append(None)
            bits.append(bit)
    return Outline(tuple(key), list(wires), bits)


def never_ends(circuit: Circuit, at: int) -> LimitError:
    return exceeded(circuit.builder.limits, "steps", at, "this recursion never ends")


class _State(NamedTuple):
    call: Compound
    outline: Outline
    bits: tuple[int, ...]
    due: Bits


class Loop:
    def __init__(self, circuit: Circuit, waiting: int, at: int) -> None:
        self.waiting = waiting
        """How many callers wait for its value: a call with as many is in tail position."""
        self._circuit = circuit
        self._at = at
        self._numbers: dict[Hashable, int] = {}
        self._states: list[_State] = []

    def has(self, called: Outline) -> bool:
        return called.key in self._numbers

    def jump(self, call: Compound, called: Outline, at: int) -> None:
        """Make the call the next pass."""
        if not self.has(called):
            self._numbers[called.key] = len(self._states)
            self._states.append(self._new_state(call, called))
        state, builder = self._states[self._numbers[called.key]], self._circuit.builder
        builder.extend(swaps(dict(zip(called.wires, state.outline.wires, strict=True)), at))
        changes = zip(state.bits, called.bits, strict=True)
        if changed := {bit: value for bit, value in changes if value != classical.bit(bit)}:
            builder.emit(Assign(tuple(changed), classical.concat(changed.values()), at))
        builder.emit(Assign(state.due.indices, TRUE, at))

    def run(
        self, call: Compound, called: Outline, enter: Callable[[Compound, Outline], Result]
    ) -> Value:
        """Emit the loop that starts with this call, and give the value that it ends with."""
        circuit, builder, at = self._circuit, self._circuit.builder, self._at
        with builder.block(at) as start:
            self.jump(call, called, at)
        first_wire = last_wire = circuit.wires
        arms = []
        # States are added while the earlier ones are evaluated.
        for state in self._states:
            circuit.wires = max([first_wire, *[wire + 1 for wire in state.outline.wires]])
            with builder.block(at) as body:
                arms.append(Arm(TRUE, enter(state.call, state.outline), body))
            last_wire = max(last_wire, circuit.wires)
        circuit.wires = last_wire
        lone = len(arms) == 1 and not self._states[0].bits
        if lone and not any(isinstance(each, While) for each in walk(arms[0].body)):
            self._emit_repeat_until(arms[0])
        else:
            builder.extend(start)
            self._emit_states(arms)
        if (value := self._exit(Fork(arms))) is None:
            raise never_ends(circuit, at)
        return value

    def _new_state(self, call: Compound, called: Outline) -> _State:
        circuit, at = self._circuit, self._at
        bits = tuple([circuit.add_bit(at) for _ in called.bits])
        unused = list(bits)

        def general(leaf: int | Expr) -> Value:
            if isinstance(leaf, int) or isinstance(leaf := circuit.known(leaf), Const):
                return leaf
            return classical.bit(unused.pop())

        own = rebuilt(call, general, circuit.budget, at)
        assert isinstance(own, Compound)
        return _State(own, called, bits, classical.bit(circuit.add_bit(at)))

    def _emit_repeat_until(self, arm: Arm) -> None:
        """One pass, then more while its own measurements say so: no bit is assigned."""
        builder = self._circuit.builder
        with builder.block(self._at) as stored:
            again = self._goes_round(arm.result)
        one_pass = (*_without_assigning(tuple(arm.body), self._states[0].due), *stored)
        builder.extend((*one_pass, While(again, one_pass, self._at)))

    def _emit_states(self, arms: list[Arm]) -> None:
        builder, at = self._circuit.builder, self._at
        due = classical.concat([state.due for state in self._states])
        assert isinstance(due, Bits)
        with builder.block(at) as body:
            if arms[1:]:
                running = builder.snapshot(classical.extract(due, 0, len(arms) - 1), at)
                for arm, bit in zip(arms, running.indices, strict=False):
                    arm.condition = classical.bit(bit)
            builder.emit(Assign(due.indices, Const(0, due.width), at))
            emit_arms(self._circuit, arms, at)
        any_due = classical.any_of([state.due for state in self._states])
        builder.emit(While(any_due, tuple(body), at))

    def _goes_round(self, result: Result) -> Expr:
        if not isinstance(result, Fork):
            return TRUE if result is None else FALSE
        again: Expr = FALSE
        for arm in reversed(result.arms):
            again = classical.select(arm.condition, self._goes_round(arm.result), again)
            again = self._circuit.builder.bounded(again, self._at)
        return again

    def _exit(self, result: Result) -> Value | None:
        """The bits still hold what the last pass measured, so they tell which way it left."""
        if not isinstance(result, Fork):
            return result
        exits = [Arm(arm.condition, self._exit(arm.result)) for arm in result.arms]
        if not (exits := [arm for arm in exits if arm.result is not None]):
            return None
        exits[-1].condition = TRUE
        value = join(self._circuit, exits, self._at)
        assert not isinstance(value, Fork)
        return value


def _without_assigning(block: Block, target: Bits) -> Block:
    def is_kept(each: Instruction) -> bool:
        return not (isinstance(each, Assign) and each.bits == target.indices)

    return tuple(
        [
            map_blocks(each, lambda inner: _without_assigning(inner, target))
            for each in block
            if is_kept(each)
        ]
    )
