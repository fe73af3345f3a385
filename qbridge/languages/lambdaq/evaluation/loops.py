"""Tail recursion on a measured bit, as one `While`.

Each call that recurs is a state of the loop, with wires and bits of its own for
its arguments. A tail call to it moves the arguments there and marks the state as due.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import NamedTuple

from qbridge.ir import classical
from qbridge.ir.classical import FALSE, TRUE, Bits, Const, Expr
from qbridge.ir.instructions import Assign, Block, Instruction, While
from qbridge.ir.walk import map_blocks, walk
from qbridge.languages.lambdaq.evaluation.branches import Arm, Fork, Result, emit_arms, join
from qbridge.languages.lambdaq.evaluation.circuit import Circuit, swaps
from qbridge.languages.lambdaq.evaluation.recursion import Call, never_ends
from qbridge.languages.lambdaq.machine.values import Compound, Value, rebuilt


class _State(NamedTuple):
    call: Call
    """Its `bits` are the state's own, or constants."""
    due: Bits


class Loop:
    def __init__(self, circuit: Circuit, waiting: int, at: int) -> None:
        self.waiting = waiting
        """How many callers wait for its value: a call with as many is in tail position."""
        self._circuit = circuit
        self._at = at
        self._states: list[_State] = []
        self._by_shape: dict[Hashable, list[_State]] = {}

    def has(self, call: Call) -> bool:
        return self._state_for(call) is not None

    def jump(self, call: Call, at: int) -> None:
        """Make the call the next iteration."""
        state, builder = self._state_for(call) or self._new_state(call), self._circuit.builder
        builder.extend(swaps(dict(zip(call.wires, state.call.wires, strict=True)), at))
        pairs = zip(state.call.bits, call.bits, strict=True)
        changed = {own.indices[0]: b for own, b in pairs if isinstance(own, Bits) and own != b}
        if changed:
            builder.emit(Assign(tuple(changed), classical.concat(changed.values()), at))
        builder.emit(Assign(state.due.indices, TRUE, at))

    def run(self, call: Call, enter: Callable[[Call], Result]) -> Value:
        """Emit the loop that starts with this call, and give the value that it ends with."""
        circuit, builder, at = self._circuit, self._circuit.builder, self._at
        with builder.block(at) as start:
            self.jump(call, at)
        first_wire = last_wire = circuit.wires
        arms = []
        # States are added while the earlier ones are evaluated.
        for state in self._states:
            circuit.wires = max([first_wire, *[wire + 1 for wire in state.call.wires]])
            with builder.block(at) as body:
                arms.append(Arm(TRUE, enter(state.call), body))
            last_wire = max(last_wire, circuit.wires)
        circuit.wires = last_wire
        lone = len(arms) == 1 and None not in call.known
        if lone and not any(isinstance(each, While) for each in walk(arms[0].body)):
            self._emit_repeat_until(arms[0])
        else:
            builder.extend(start)
            self._emit_states(arms)
        if (value := self._exit(Fork(arms))) is None:
            raise never_ends(at)
        return value

    def _state_for(self, call: Call) -> _State | None:
        """The newest that will do, which is the widest."""
        states = self._by_shape.get(call.shape, [])
        self._circuit.budget.spend(self._at, len(states))
        return next((state for state in reversed(states) if state.call.covers(call)), None)

    def _new_state(self, call: Call) -> _State:
        circuit, at = self._circuit, self._at
        bits: list[Expr] = [
            classical.bit(circuit.add_bit(at)) if value is None else Const(value, 1)
            for value in call.known
        ]
        unused = list(bits)
        closure = rebuilt(
            call.closure,
            lambda old: old if isinstance(old, int) else unused.pop(),
            circuit.budget,
            at,
        )
        assert isinstance(closure, Compound)
        state = _State(
            call._replace(closure=closure, bits=bits), classical.bit(circuit.add_bit(at))
        )
        self._states.append(state)
        self._by_shape.setdefault(call.shape, []).append(state)
        return state

    def _emit_repeat_until(self, arm: Arm) -> None:
        """One iteration, then more while its own measurements say so: no bit is assigned."""
        builder = self._circuit.builder
        with builder.block(self._at) as stored:
            again = self._continues(arm.result)
        iteration = (*_without_assigning(tuple(arm.body), self._states[0].due), *stored)
        builder.extend((*iteration, While(again, iteration, self._at)))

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

    def _continues(self, result: Result) -> Expr:
        if not isinstance(result, Fork):
            return TRUE if result is None else FALSE
        again: Expr = FALSE
        for arm in reversed(result.arms):
            again = classical.select(arm.condition, self._continues(arm.result), again)
            again = self._circuit.builder.bounded(again, self._at)
        return again

    def _exit(self, result: Result) -> Value | None:
        """The bits still hold what the last iteration measured, so they tell which exit it took."""
        if not isinstance(result, Fork):
            return result
        exits = []
        for arm in result.arms:
            with self._circuit.builder.block(self._at) as body:
                if (inner := self._exit(arm.result)) is not None:
                    exits.append(Arm(arm.condition, inner, body))
        if not exits:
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
