"""Evaluates `main`, and makes its module: the input wires, the output wires and the result."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from qbridge.errors import SourceError, UnsupportedError
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import FALSE, Bits, Expr
from qbridge.ir.instructions import Apply, Assign, Block, If, Instruction, Measure, While
from qbridge.ir.module import LIST_OUTCOME, QUBIT_OUTCOME, Module, Outcome
from qbridge.languages.lambdaq.evaluation.circuit import Circuit, swaps
from qbridge.languages.lambdaq.evaluation.evaluator import Evaluator
from qbridge.languages.lambdaq.evaluation.register_names import drawn_registers
from qbridge.languages.lambdaq.machine.bytecode import Close, Invoke, Opcode, Push
from qbridge.languages.lambdaq.machine.values import (
    NOTHING,
    Compound,
    Constant,
    Form,
    Function,
    Value,
    elements,
    joined,
    split,
)
from qbridge.languages.lambdaq.type_system.signatures import Signature
from qbridge.languages.lambdaq.type_system.types import (
    QBIT,
    UNIT,
    Arrow,
    ListOf,
    Pair,
    Type,
    components,
    shown,
)
from qbridge.limits import StepBudget
from qbridge.parsing.reading import Reading


def compile_main(
    main: Function, signature: Signature, reading: Reading, budget: StepBudget
) -> Module:
    with suppress(SourceError, UnsupportedError):
        return _compile(main, signature, reading, budget, widening=True)
    # Some recursion inside a loop may end only if the loop's counter stays known.
    return _compile(main, signature, reading, budget, widening=False)


def _compile(
    main: Function, signature: Signature, reading: Reading, budget: StepBudget, widening: bool
) -> Module:
    circuit, at = Circuit(reading.limits, budget, reading.warn), signature.name.at
    code: list[Opcode] = [Close(main, at)]
    declared = signature.type
    while isinstance(declared, Arrow):
        code += [Push(_input(declared.parameter, circuit, at)), Invoke(at)]
        declared = declared.result
    evaluator = Evaluator(circuit, reading.angle_unit, widening)
    value = evaluator.evaluate(code, at)

    wires: list[int] = []
    bits: list[Expr] = []
    outcome = _outcome(value, wires, bits, budget, at)
    circuit.builder.extend(swaps({wire: place for place, wire in enumerate(wires)}, at))

    builder = Builder(reading.limits, reading.sources)
    if circuit.wires:
        builder.add_qubits("q", circuit.wires, at)
    if bits:
        builder.add_bits("result", len(bits), at)
    numbering = _Numbering(builder, circuit, at)
    computed = [(place, bit) for place, bit in enumerate(bits) if not numbering.claim(bit, place)]
    # Each instruction was counted against the limit when it was first emitted.
    builder.body += numbering.block(circuit.builder.body)
    for place, bit in computed:
        numbering.store(bit, place)
    module = builder.finish()
    return replace(
        module,
        outcome=None if outcome in ("()", "<function>") else outcome,
        drawn_registers=drawn_registers(module, evaluator.recorded_calls, numbering.numbers()),
    )


def _input(of: Type, circuit: Circuit, at: int) -> Value:
    if isinstance(of, Pair):
        return joined([_input(part, circuit, at) for part in components(of)])
    if of is QBIT or of is UNIT:
        return circuit.add_wire(at) if of is QBIT else NOTHING
    raise UnsupportedError(
        f"'main' takes {shown(of)}, but a circuit's inputs are qubits",
        hint="give it a tuple of fixed size, and make the list: main (a, b) = f [a, b]"
        if isinstance(of, ListOf)
        else "rename it, and pass it that value from a new 'main'",
        at=at,
    )


def _outcome(
    value: Value, wires: list[int], bits: list[Expr], budget: StepBudget, at: int
) -> Outcome:
    """How the value shows in a result. Its wires and bits are collected, left to right."""
    budget.spend(at)
    if isinstance(value, int):
        wires.append(value)
        return QUBIT_OUTCOME
    if not isinstance(value, Compound):
        bits.append(value)
        return len(bits) - 1
    if isinstance(value.form, Constant):
        return str(value.form.value)
    if value.form is Form.PAIR:
        return tuple([_outcome(part, wires, bits, budget, at) for part in split(value)])
    if value.form in (Form.LIST, Form.EMPTY_LIST):
        return LIST_OUTCOME, *[_outcome(part, wires, bits, budget, at) for part in elements(value)]
    return "()" if value.form is Form.UNIT else "<function>"


class _Numbering:
    """Gives the bits their final numbers, and drops the branches that do nothing."""

    def __init__(self, builder: Builder, circuit: Circuit, at: int) -> None:
        self._builder = builder
        self._circuit = circuit
        self._at = at
        self._numbers: dict[int, int] = {}

    def claim(self, bit: Expr, place: int) -> bool:
        """Let the bit be that of the result, if it can be: then nothing need be copied."""
        if isinstance(bit, Bits):
            return self._numbers.setdefault(self._root(bit.indices[0]), place) == place
        return bit == FALSE

    def numbers(self) -> dict[int, int]:
        """The final number of each bit that is used."""
        merged = {bit: self._numbers.get(self._root(bit)) for bit in self._circuit.same_bit}
        return {**self._numbers, **{bit: n for bit, n in merged.items() if n is not None}}

    def store(self, bit: Expr, place: int) -> None:
        self._builder.emit(Assign((place,), self._expression(bit), self._at))

    def block(self, block: Iterable[Instruction]) -> Block:
        renumbered = [each if type(each) is Apply else self._instruction(each) for each in block]
        return tuple([each for each in renumbered if each is not None])

    def _instruction(self, each: Instruction) -> Instruction | None:
        if isinstance(each, Measure):
            return Measure(each.qubit, self._number(each.bit), each.at)
        if isinstance(each, Assign):
            value = self._expression(each.value)
            return Assign(tuple(map(self._number, each.bits)), value, each.at)
        if isinstance(each, While):
            return While(self._expression(each.condition), self.block(each.body), each.at)
        if not isinstance(each, If):
            return each
        then, otherwise = self.block(each.then), self.block(each.otherwise)
        if not then and not otherwise:
            return None
        condition = self._expression(each.condition)
        if not then:
            return If(classical.invert(condition), otherwise, (), each.at)
        return If(condition, then, otherwise, each.at)

    def _expression(self, word: Expr) -> Expr:
        return classical.replace_bits(word, lambda bit: classical.bit(self._number(bit)))

    def _number(self, bit: int) -> int:
        if (root := self._root(bit)) not in self._numbers:
            (self._numbers[root],) = self._builder.scratch_bits(1, self._at)
        return self._numbers[root]

    def _root(self, bit: int) -> int:
        while bit in self._circuit.same_bit:
            bit = self._circuit.same_bit[bit]
        return bit
