"""Emits a branch on a measured bit, and merges the values of its arms into one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from qbridge.errors import SourceError
from qbridge.ir import classical
from qbridge.ir.classical import FALSE, TRUE, Bits, Const, Expr
from qbridge.ir.instructions import Assign, If, Instruction
from qbridge.languages.lambdaq.evaluation.circuit import Circuit, swaps
from qbridge.languages.lambdaq.machine.values import (
    Compound,
    Constant,
    Form,
    Function,
    Value,
    is_function,
    paired_leaves,
    rebuilt,
    wires_of,
)

_LONGEST_NESTED_CHAIN = 8


class Fork(NamedTuple):
    """The result of a branch inside a loop, where some arms start another iteration."""

    arms: list[Arm]


Result: TypeAlias = Value | Fork | None
"""None stands for starting the next iteration of a loop."""


@dataclass(slots=True)
class Arm:
    """Taken if no earlier arm is, and its condition holds after its `test` has run."""

    condition: Expr
    result: Result
    body: list[Instruction] = field(default_factory=list)
    test: list[Instruction] = field(default_factory=list)
    own_bits: range = range(0)


def join(circuit: Circuit, arms: list[Arm], at: int) -> Result:
    """Emit the branch, whose last arm has the condition 1, and give its result."""
    results = [arm.result for arm in arms]
    values = [each for each in results if each is not None and not isinstance(each, Fork)]
    if len(values) < len(arms):
        emit_arms(circuit, arms, at)
        return None if all(each is None for each in results) else Fork(arms)
    with circuit.builder.block(at) as stored:
        value = _merged(circuit, arms, values, at)
    emit_arms(circuit, arms, at)
    circuit.builder.extend(stored)
    return value


def emit_arms(circuit: Circuit, arms: Sequence[Arm], at: int) -> None:
    builder = circuit.builder
    if len(arms) <= _LONGEST_NESTED_CHAIN:
        rest = (*arms[-1].test, *arms[-1].body)
        for arm in reversed(arms[:-1]):
            rest = (*arm.test, If(arm.condition, tuple(arm.body), rest, at))
        builder.extend(rest)
    elif any(arm.test or arm.body for arm in arms):
        waiting = builder.snapshot(TRUE, at)
        taken = Assign(waiting.indices, FALSE, at)
        for arm in arms:
            builder.emit(If(waiting, tuple(arm.test), (), at))
            chosen = classical.binary("and", waiting, arm.condition)
            builder.emit(If(chosen, (taken, *arm.body), (), at))


def _merged(circuit: Circuit, arms: list[Arm], values: list[Value], at: int) -> Value:
    """Each arm moves its qubits to where the last leaves them; of two arms, to the lower wires."""
    budget = circuit.budget
    if len(arms) == 2 and wires_of(values[0], budget, at) < wires_of(values[1], budget, at):
        merge = _Merge(circuit, classical.invert(arms[0].condition), arms[1], values[0], at)
        return merge.run(values[1], arms[0].own_bits)
    whole = values[-1]
    for arm, value in zip(reversed(arms[:-1]), reversed(values[:-1]), strict=True):
        later_bits = range(arm.own_bits.stop, arms[-1].own_bits.stop)
        whole = _Merge(circuit, arm.condition, arm, whole, at).run(value, later_bits)
    return whole


class _Merge:
    """Makes the value that is the arm's if `condition` holds, and else `kept`."""

    def __init__(self, circuit: Circuit, condition: Expr, arm: Arm, kept: Value, at: int) -> None:
        self._circuit = circuit
        self._condition = condition
        self._arm = arm
        self._kept = kept
        self._at = at
        self._moves: dict[int, int] = {}
        self._taken: set[int] | None = None
        self._kept_bits = range(0)
        self._paired_bits: set[int] = set()

    def run(self, moved: Value, kept_bits: range) -> Value:
        self._kept_bits = kept_bits
        whole = self._value(moved, self._kept)
        self._arm.body += swaps(self._moves, self._at)
        return whole

    def _value(self, moved: Value, kept: Value) -> Value:
        # The last part is followed by a loop, since tuples may be long.
        spine = []
        while (
            isinstance(moved, Compound) and isinstance(kept, Compound) and self._alike(moved, kept)
        ):
            self._circuit.budget.spend(self._at, len(kept.parts))
            pairs = zip(moved.parts[:-1], kept.parts[:-1], strict=True)
            spine.append((kept.form, [self._value(*pair) for pair in pairs]))
            moved, kept = moved.parts[-1], kept.parts[-1]
        whole = self._leaf(moved, kept)
        for form, parts in reversed(spine):
            whole = Compound(form, (*parts, whole))
        return whole

    def _alike(self, moved: Compound, kept: Compound) -> bool:
        """Whether they can be merged part by part."""
        if moved is kept or moved.form is not kept.form or len(moved.parts) != len(kept.parts):
            return False
        if not isinstance(kept.form, Function):
            return kept.form in (Form.PAIR, Form.LIST)
        if not kept.parts or (kept.form.polymorphic and moved.outline != kept.outline):
            return False
        pairs = zip(moved.parts, kept.parts, strict=True)
        return paired_leaves(pairs, self._circuit.budget, self._at) is not None

    def _leaf(self, moved: Value, kept: Value) -> Value:
        if isinstance(moved, int) and isinstance(kept, int):
            self._moves[moved] = kept
            return kept
        if isinstance(moved, Compound) and isinstance(kept, Compound):
            same = moved is kept or (moved.form == kept.form and not moved.parts + kept.parts)
            if not same and not is_function(kept):
                raise _not_known(kept, self._at)
            return kept if same else self._choice(moved, kept)
        assert not isinstance(moved, int | Compound) and not isinstance(kept, int | Compound)
        return self._bit(moved, kept)

    def _bit(self, moved: Expr, kept: Expr) -> Expr:
        if isinstance(moved, Bits) and isinstance(kept, Bits):
            one, other = moved.indices[0], kept.indices[0]
            fresh = one in self._arm.own_bits and other in self._kept_bits
            if fresh and self._paired_bits.isdisjoint((one, other)):
                self._paired_bits |= {one, other}
                self._circuit.same_bit[one] = other
            if self._circuit.same_bit.get(one) == other and fresh:
                return kept
        if not isinstance(kept, Const) and moved == classical.invert(kept):
            bit = classical.binary("xor", self._condition, kept)
        else:
            bit = classical.select(self._condition, moved, kept)
        return self._circuit.builder.bounded(bit, self._at)

    def _choice(self, moved: Compound, kept: Compound) -> Value:
        """Either function, on wires that nothing else uses whichever arm ran."""
        budget, at = self._circuit.budget, self._at
        own, theirs = wires_of(moved, budget, at), wires_of(kept, budget, at)
        shared = set(own).intersection(theirs)
        spare = [wire for wire in reversed(theirs) if wire not in shared]
        for wire in own:
            unshared = wire not in shared
            self._moves[wire] = (spare.pop() if spare else self._free(wire)) if unshared else wire
        placed: Value = moved
        if any(self._moves[wire] != wire for wire in own):
            placed = rebuilt(
                moved, lambda leaf: self._moves[leaf] if isinstance(leaf, int) else leaf, budget, at
            )
        return Compound(Form.CHOICE, (self._condition, placed, kept))

    def _free(self, wire: int) -> int:
        if self._taken is None:
            self._taken = set(wires_of(self._kept, self._circuit.budget, self._at))
        return self._circuit.add_wire(self._at) if wire in self._taken else wire


def _not_known(value: Compound, at: int) -> SourceError:
    what = "lists of different lengths"
    if isinstance(value.form, Constant):
        kinds = {bool: "Bools", str: "states"}
        what = f"different {kinds.get(type(value.form.value), 'numbers')}"
    return SourceError(
        f"the arms of this branch on a measured bit give {what}",
        hint="that must be known at compile time: use it inside the arms, and give qubits or bits",
        at=at,
    )
