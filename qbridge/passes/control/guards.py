"""Flattens all classical control into guards on measured bits.

The value of each of the program's bits is followed as a function of the measurement records, so
an assignment costs nothing and a condition cannot change once it is tested. A value is put on a
helper qubit and measured only where it is too large for a guard, is carried round a loop, or is
a result.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import assert_never

from qbridge.ir import classical
from qbridge.ir import instructions as ins
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Expr
from qbridge.ir.module import Module, Outcome
from qbridge.ir.operations import standard
from qbridge.passes.analysis.survey import bits_read, bits_written
from qbridge.passes.classical.arithmetic import Word, signals_of
from qbridge.passes.classical.conditions import Comparisons
from qbridge.passes.classical.logic_expressions import Formulas
from qbridge.passes.classical.logic_graph import ONE, ZERO, Logic, Signal
from qbridge.passes.control.bit_allocation import allocate_bits
from qbridge.passes.control.flat_output import FlatOutput
from qbridge.passes.target import Control, Target

# Below GUARDS a condition is spelled out case by case, so it must read few bits.
_MOST_BITS_BY_CASES = 3


def to_guards(module: Module, target: Target) -> Module:
    """For a module without jumps, whose counted loops and boxes hold no control."""
    builder = Builder.rewriting(module)
    results = _result_bits(module)
    flattener = _Flattener(builder, target, results | bits_read(module.body))
    flattener.block(module.body)
    finals = flattener.final_records(sorted(results))
    tidy = None
    if target.control is Control.GUARDS:
        tidy = Comparisons(module.bit_registers)
    output = flattener.output
    builder.body = list(allocate_bits(tuple(output.finish()), output.homes, finals, builder, tidy))
    return builder.finish()


def _result_bits(module: Module) -> set[int]:
    """With those of the program's own value, which may be hidden."""
    bits = set(module.result_bits())
    pending: list[Outcome | None] = [module.outcome]
    while pending:
        if isinstance(part := pending.pop(), tuple):
            pending += part
        elif isinstance(part, int):
            bits.add(part)
    return bits


class _Flattener:
    def __init__(self, builder: Builder, target: Target, needed: set[int]) -> None:
        self.output = FlatOutput(builder, target)
        self._target = target
        self._needed = needed
        self._logic = Logic(builder.limits)
        plumbing = self._logic, self.output.new_record, self.output.measure_value
        if target.control is Control.GUARDS:
            self._formulas = Formulas(*plumbing)
        else:
            deferred = target.control is Control.NONE
            self._formulas = Formulas(*plumbing, _MOST_BITS_BY_CASES, parities=deferred)
        self._guard = ONE
        # What each bit holds, given that the guard does; and for each open branch, what it held.
        self._values: dict[int, Signal] = {}
        self._before: list[dict[int, Signal]] = []
        self._zero_if_skipped: set[Signal] = set()
        self._carried: set[int] = set()
        self._in_loop = False

    def _value(self, bit: int) -> Signal:
        return self._values.get(bit, ZERO)

    def _set(self, bit: int, signal: Signal) -> None:
        if self._before:
            self._before[-1].setdefault(bit, self._value(bit))
        self._values[bit] = signal

    def _signals(self, word: Expr) -> Word:
        return signals_of(word, self._logic, self._value)

    def _locate(self, at: int) -> None:
        self._logic.at = self.output.at = at

    def _condition(self) -> Expr:
        return self._formulas.expression(self._guard)

    def block(self, block: ins.Block) -> None:
        for each in block:
            self._locate(each.at)
            match each:
                case ins.Apply() | ins.Barrier() | ins.Delay() | ins.Noise() | ins.Verbatim():
                    self.output.emit(each, self._condition())
                case ins.Measure():
                    self._measure(each)
                case ins.Reset():
                    self._reset(each)
                case ins.Assign(bits, value):
                    for bit, signal in zip(bits, self._signals(value), strict=True):
                        self._set(bit, signal)
                case ins.If(condition, then, otherwise):
                    self._branch(self._signals(condition)[0], then, otherwise)
                case ins.While():
                    self._loop(each)
                case ins.Print():
                    self._print(each)
                case ins.For() | ins.Box():
                    self.output.emit(each)
                case ins.Break() | ins.Continue():
                    raise AssertionError("jumps go before control is flattened")
                case _:
                    assert_never(each)

    def _measure(self, measure: ins.Measure) -> None:
        qubit, at = measure.qubit, measure.at
        condition = self._condition()
        record = self.output.new_record(None if self._in_loop else measure.bit)
        signal = self._logic.bit(record)
        if self._guard != ONE:
            # The copy is made only under the guard; measuring it collapses the original.
            helper = self.output.helper()
            self.output.emit(standard("cx", qubit, helper, at=at), condition)
            self._zero_if_skipped.add(signal)
            qubit = helper
        self.output.emit(ins.Measure(qubit, record, at, measure.variant))
        self._set(measure.bit, signal)

    def _reset(self, reset: ins.Reset) -> None:
        condition, target = self._condition(), self._target
        if self._guard == ONE or (target.reset_in_branch and target.control is not Control.NONE):
            self.output.emit(reset, condition)
            return
        helper = self.output.helper()
        for pair in ((reset.qubit, helper), (helper, reset.qubit)):
            self.output.emit(standard("cx", *pair, at=reset.at), condition)

    def _print(self, report: ins.Print) -> None:
        if report.value is not None:
            parts = [self._formulas.expression(each) for each in self._signals(report.value)]
            report = replace(report, value=classical.concat(parts))
        self.output.emit(report, self._condition())

    def _branch(self, test: Signal, then: ins.Block, otherwise: ins.Block) -> None:
        logic = self._logic
        if ZERO in (logic.both(self._guard, test), logic.both(self._guard, test ^ 1)):
            self.block(otherwise if logic.both(self._guard, test) == ZERO else then)
            return
        first_new = 2 * len(logic.nodes)
        sides = self._side(test, then), self._side(test ^ 1, otherwise)
        for bit in {**sides[0], **sides[1]}:
            yes, no = (side.get(bit, self._value(bit)) for side in sides)
            # A record from one side is 0 when the other is taken, so it needs no test.
            own = [each >= first_new and each in self._zero_if_skipped for each in (yes, no)]
            if any(own):
                yes = yes if own[0] else logic.both(test, yes)
                no = no if own[1] else logic.both(test ^ 1, no)
                self._set(bit, logic.either(yes, no))
            else:
                self._set(bit, logic.select(test, yes, no))

    def _side(self, test: Signal, block: ins.Block) -> dict[int, Signal]:
        """Emit the block under one more guard, and give the values that it would leave."""
        outer, self._guard = self._guard, self._logic.both(self._guard, test)
        self._before.append({})
        self.block(block)
        before = self._before.pop()
        after = {bit: self._values[bit] for bit in before}
        self._values.update(before)
        self._guard = outer
        return after

    def _loop(self, loop: ins.While) -> None:
        logic, output = self._logic, self.output
        entry = logic.both(self._guard, self._signals(loop.condition)[0])
        if entry == ZERO:
            return
        bits = sorted(bits_written(loop.body) & self._needed)
        *slots, again = records = [output.new_record() for _ in range(len(bits) + 1)]
        self._carried.update(records)
        self._formulas.assign(records, [*map(self._value, bits), entry])
        carried = dict(zip(bits, map(logic.bit, slots), strict=True))
        for bit, signal in carried.items():
            self._set(bit, signal)

        outer = self._guard, self._in_loop
        self._guard, self._in_loop = ONE, True
        running = ONE if entry == ONE else logic.bit(again)
        with output.loop(again, loop.at), self._formulas.scope():
            self._branch(running, loop.body, ())
            self._locate(loop.at)
            more = logic.both(running, self._signals(loop.condition)[0])
            self._formulas.assign(records, [*map(self._value, bits), more])
        self._guard, self._in_loop = outer
        self._values.update(carried)

    def final_records(self, results: list[int]) -> dict[int, int | None]:
        """For each result, the record that holds its final value, or None if that is 0."""
        output = self.output
        plain = {bit: self._logic.bit_of(self._value(bit)) for bit in results}
        owners = {r: bit for bit, r in plain.items() if r is not None and output.homes[r] == bit}
        finals: dict[int, int | None] = {}
        formulas = self._formulas
        write: Callable[[int, Expr], None] = output.measure_value
        if self._target.final_assignments:
            write = self._assign
            formulas = Formulas(self._logic, output.new_record, write)
        for bit, record in plain.items():
            if self._value(bit) == ZERO:
                record = None
            elif record is None or record in self._carried or owners.setdefault(record, bit) != bit:
                value = formulas.expression(self._value(bit))
                write(record := output.new_record(), value)
            finals[bit] = record
        return finals

    def _assign(self, record: int, value: Expr) -> None:
        self.output.emit(ins.Assign((record,), value, self.output.at))
