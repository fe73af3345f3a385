"""From a resolved toy program to the IR."""

from __future__ import annotations

import math
import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import assert_never

from qbridge.errors import SourceError, UnsupportedError, counted, quoted
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Expr
from qbridge.ir.gates import DefinedGate, Gate
from qbridge.ir.instructions import Apply, Assign, Block, For, If, Measure, Print, Reset
from qbridge.ir.module import Module, PrintTable
from qbridge.ir.names import Names
from qbridge.ir.operations import standard
from qbridge.ir.walk import remap_qubits
from qbridge.languages.toy.gate_names import BUILT_IN
from qbridge.languages.toy.reading.expressions import (
    Expression,
    Operation,
    Value,
    Variable,
    is_boolean,
)
from qbridge.languages.toy.reading.run_time import RunTimeValues
from qbridge.languages.toy.reading.sizing import check_size
from qbridge.languages.toy.reading.statements import (
    Application,
    Body,
    Branch,
    Declaration,
    Definition,
    Measurement,
    Output,
    Qubits,
    Repetition,
    Saving,
    Statement,
    Target,
)
from qbridge.languages.toy.reading.targets import check_targets, takes_register
from qbridge.limits import StepBudget
from qbridge.parsing.operands import broadcast, first_repeat, repeated_qubit
from qbridge.parsing.reading import Reading

_OPERANDS_A_STEP = 16


def lower_program(
    body: Body, variables: Sequence[Variable], reading: Reading, budget: StepBudget
) -> Module:
    check_size(body, reading.limits, budget)
    lowering = _Lowering(variables, reading, budget)
    for statement in body:
        lowering.outermost(statement)
    return lowering.finish()


class _Lowering:
    """No gate calls itself, so one table can say which qubits each name stands for now."""

    def __init__(self, variables: Sequence[Variable], reading: Reading, budget: StepBudget) -> None:
        self._reading = reading
        self._budget = budget
        self._builder = Builder(reading.limits, reading.sources)
        self._variables = variables
        self._values = RunTimeValues(budget)
        self._bits = self._values.bits
        for each in variables:
            self._bits[each] = tuple(self._builder.add_bits(each.name, each.width, each.at))
        self._print_names: dict[Hashable, str] = {}
        self._print_tables: dict[str, PrintTable] = {}
        self._written: Counter[Variable] = Counter()
        self._bound: dict[Qubits, tuple[int, ...]] = {}
        self._sizes: dict[Qubits, int] = {}
        self._declared: list[Qubits] = []
        self._gates: dict[Hashable, DefinedGate] = {}
        self._calls: list[int] = []
        self._loops = 0

    def outermost(self, statement: Statement) -> None:
        try:
            self._statement(statement)
        except SourceError as fault:
            fault._related += tuple((at, "in this call") for at in self._calls[:1])
            self._calls.clear()
            self._reading.report(fault)

    def finish(self) -> Module:
        """A local register gives way where its name is taken."""
        fixed = [qubits.name for qubits in self._declared if qubits.is_global]
        names = Names([*fixed, *(variable.name for variable in self._variables)])
        self._builder.qubit_registers = [
            register if qubits.is_global else replace(register, name=names.claim(qubits.name))
            for qubits, register in zip(self._declared, self._builder.qubit_registers, strict=True)
        ]
        return replace(self._builder.finish(), print_tables=self._print_tables)

    def _statement(self, statement: Statement) -> None:
        match statement:
            case Application():
                self._apply(statement)
            case Declaration():
                self._declare(statement)
            case Measurement():
                self._measure(statement)
            case Branch():
                self._branch(statement)
            case Repetition():
                self._repeat(statement)
            case Output():
                self._print(statement)
            case Saving():
                self._save(statement)
            case _:
                assert_never(statement)

    def _block(self, body: Body, at: int) -> Block:
        with self._builder.block(at) as instructions:
            for statement in body:
                self._statement(statement)
        return tuple(instructions)

    def _branch(self, branch: Branch) -> None:
        conditions = []
        with self._values.knowing([]):
            for test, _, at in branch.arms:
                conditions.append(self._values.condition(test, at))
                self._values.known.append((test, False))
        arms: list[tuple[Expr, Block]] = []
        with self._values.knowing([]):
            for (test, body, at), condition in zip(branch.arms, conditions, strict=True):
                with self._values.knowing([(test, True)]):
                    block = self._block(body, at)
                self._values.known.append((test, False))
                if condition == classical.FALSE:
                    self._warn_if_too_large(test, at)
                elif not arms or arms[-1][0] != classical.TRUE:
                    arms.append((condition, block))
        while arms and not arms[-1][1]:
            arms.pop()
        otherwise = arms.pop()[1] if arms and arms[-1][0] == classical.TRUE else ()
        if arms:
            self._builder.branch(arms, otherwise, branch.at)
        else:
            self._builder.extend(otherwise)

    def _warn_if_too_large(self, test: Expression, at: int) -> None:
        match test:
            case Operation("==", (Variable(name=name, width=width), int(value))) if value > 0:
                held = f"{quoted(name)} has {counted(width, 'bit')}"
                self._reading.warn(f"this never matches: {held}, and the number is decimal", at)

    def _save(self, saving: Saving) -> None:
        """A variable that is never measured again needs no copy."""
        for saved in saving.values:
            word = classical.Bits(self._bits[saved.variable])
            if saved.variable.measured_until > saving.at:
                word = self._builder.snapshot(word, saving.at)
            self._bits[saved] = word.indices

    def _print(self, output: Output) -> None:
        label, shown, at = output
        word, qubits = None, self._joined(shown) if isinstance(shown, tuple) else ()
        table: tuple[Value, ...] | None = None
        if isinstance(shown, tuple):
            if first_repeat(qubits) is not None:
                raise repeated_qubit(None, at)
        elif is_boolean(shown):
            word, table = self._values.condition(shown, at), (False, True)
        elif (word := self._values.natural(shown)) is None:
            word, values = self._values.table(shown, at)
            table = tuple(values)
        if table is not None:
            # One text may have several meanings, and `#` is in none.
            key = label, tuple(map(repr, table))
            name = self._print_names.setdefault(key, f"{label}#{len(self._print_names)}")
            self._print_tables[name], label = PrintTable(label, table), name
        self._builder.emit(Print(label, word, qubits, at))

    def _repeat(self, repetition: Repetition) -> None:
        times, body, at = repetition
        written = self._written
        if not times:
            self._written = Counter()
        self._loops += times > 1
        for each in self._measured_in(body) if self._values.known else ():
            # A later iteration finds it changed.
            self._values.forget(each)
        block = self._block(body, at)
        self._loops -= times > 1
        self._written = written
        if block and times:
            self._builder.emit(For(range(times), block, None, at))

    def _measured_in(self, body: Body) -> list[Variable]:
        """Those that the block may measure into, if not more."""
        return [each for each in self._variables if body and each.measured_until > body[0].at]

    def _declare(self, declaration: Declaration) -> None:
        """A declaration that runs again takes the same qubits, and resets them."""
        qubits, starts_at_one, at = declaration
        is_new = qubits not in self._bound
        if is_new:
            self._declared.append(qubits)
            self._bound[qubits] = tuple(
                self._builder.add_qubits(
                    qubits.name, qubits.size or 1, at, scalar=not qubits.is_register
                )
            )
        if self._loops or not is_new:
            self._builder.reserve(len(self._bound[qubits]), at)
            self._builder.extend(Reset(qubit, at) for qubit in self._bound[qubits])
        if starts_at_one:
            self._builder.emit(standard("x", *self._bound[qubits], at=at))

    def _measure(self, measurement: Measurement) -> None:
        targets, variable, at = measurement
        qubits, bits = self._joined(targets), self._bits[variable]
        self._values.forget(variable)
        self._builder.extend(map(Measure, qubits, bits, repeat(at)))
        # Outside a loop, only the bits that an earlier measurement wrote can need clearing.
        if stale := bits[len(qubits) : None if self._loops else self._written[variable]]:
            self._builder.emit(Assign(stale, classical.const(0, len(stale)), at))
        self._written[variable] = max(self._written[variable], len(qubits))

    def _apply(self, application: Application) -> None:
        _, gate, targets, at, angles = application
        if self._calls:
            check_targets(application, self._sizes)
            self._check_distinct(application)
        for qubits in (
            [self._joined(targets)] if takes_register(gate) else self._paired(targets, at)
        ):
            if isinstance(gate, Definition):
                self._call(gate, qubits, at)
            elif angles:
                self._rotate(gate, qubits, angles, at)
            else:
                self._builder.emit(Apply(gate, qubits, (), at))

    def _rotate(
        self, gate: Gate, qubits: tuple[int, ...], angles: Sequence[Expression], at: int
    ) -> None:
        """An angle that depends on a measurement becomes one `if` for each of its values."""
        known = [_radians(each, at) for each in angles if isinstance(each, int | float | complex)]
        if len(known) == len(angles):
            self._builder.emit(Apply(gate, qubits, tuple(known), at))
            return
        if len(known) < len(angles) - 1:
            raise UnsupportedError(
                "only one angle of a gate may depend on a measurement",
                hint="choose between the others with 'if'",
                at=at,
            )
        place = [isinstance(each, int | float | complex) for each in angles].index(False)
        word, values = self._values.table(angles[place], at)
        is_built_in = gate in BUILT_IN.values()
        for number, value in enumerate(values):
            radians = _radians(value, at)
            # NaN marks a value that an enclosing `if` rules out. At 0, a built-in gate is idle.
            if not math.isnan(radians) and (radians or not is_built_in):
                rotation = Apply(gate, qubits, (*known[:place], radians, *known[place:]), at)
                self._builder.emit(If(classical.equals(word, number), (rotation,), (), at))

    def _check_distinct(self, application: Application) -> None:
        """In a body, a parameter may stand for a qubit that is also named directly."""
        _, _, targets, at, _ = application
        if targets[1:] and (index := first_repeat(self._joined(targets))) is not None:
            owners = [target for target in targets for _ in self._qubits(target)]
            raise repeated_qubit(str(owners[index]), at)

    def _call(self, definition: Definition, qubits: tuple[int, ...], at: int) -> None:
        self._bound[definition.parameter] = qubits
        self._sizes[definition.parameter] = len(qubits)
        self._calls.append(at)
        if definition.is_unitary:
            self._builder.emit(self._folded(definition, qubits, at))
        else:
            for statement in definition.body:
                self._statement(statement)
        self._calls.pop()

    def _folded(self, definition: Definition, qubits: tuple[int, ...], at: int) -> Apply:
        """One named gate, on the targets and then the outside qubits that the body touches."""
        operands = qubits
        layout: Hashable = len(qubits)
        if definition.captured:
            outside = [self._qubits(target) for target in definition.captured]
            operands = tuple(dict.fromkeys(chain(qubits, *outside)))
            self._budget.spend(at, len(operands) // _OPERANDS_A_STEP)
            places = _places(operands)
            layout = layout, *(tuple([places[qubit] for qubit in part]) for part in outside)
        if (definition, layout) not in self._gates:
            body = remap_qubits(self._block(definition.body, at), _places(operands))
            self._budget.spend(at, 1 + len(body) + len(operands) // _OPERANDS_A_STEP)
            self._gates[definition, layout] = DefinedGate(definition.name, len(operands), (), body)
        return Apply(self._gates[definition, layout], operands, (), at)

    def _paired(self, targets: Sequence[Target], at: int) -> Iterable[tuple[int, ...]]:
        """Registers go along together; a single qubit takes part every time."""
        columns = [self._qubits(target) for target in targets]
        if len(columns) == 1:
            return zip(columns[0])
        return broadcast(columns, [at] * len(columns), [len(each) == 1 for each in columns])

    def _joined(self, targets: Sequence[Target]) -> tuple[int, ...]:
        if len(targets) == 1:
            return self._qubits(targets[0])
        return tuple(chain.from_iterable(map(self._qubits, targets)))

    def _qubits(self, target: Target) -> tuple[int, ...]:
        bound = self._bound[target.qubits]
        return bound if target.element is None else (bound[target.element],)


def _radians(angle: Value, at: int) -> float:
    if isinstance(angle, bool | complex) or abs(angle) > sys.float_info.max:
        hint = "write it in radians, as in: gate RX(pi / 2) => q;"
        raise SourceError("an angle must be a real number that a float can hold", hint=hint, at=at)
    return float(angle)


def _places(operands: Sequence[int]) -> dict[int, int]:
    return {qubit: place for place, qubit in enumerate(operands)}
