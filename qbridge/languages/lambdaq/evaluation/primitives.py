"""The gates, and the built-in functions of one argument."""

from __future__ import annotations

from typing import Any

from qbridge.ir import classical
from qbridge.languages.lambdaq import gates
from qbridge.languages.lambdaq.evaluation.circuit import Circuit
from qbridge.languages.lambdaq.gates import Operation
from qbridge.languages.lambdaq.machine.bytecode import MakeGate
from qbridge.languages.lambdaq.machine.values import (
    Compound,
    Constant,
    GateFunction,
    Value,
    constant,
    joined,
    rebuilt,
    split,
    wires_of,
)
from qbridge.limits import check


class Primitives:
    def __init__(self, circuit: Circuit, angle_unit: str) -> None:
        self._circuit = circuit
        self._angle_unit = angle_unit
        self._operations: dict[tuple[gates.Family, tuple[float, ...]], Operation] = {}

    def call(self, name: str, argument: Any, at: int) -> Value:
        circuit, is_compound = self._circuit, isinstance(argument, Compound)
        if name == "new":
            return (
                circuit.prepare(value_of(argument), at)
                if is_compound
                else circuit.new(argument, at)
            )
        if name == "not":
            return constant(not value_of(argument)) if is_compound else classical.invert(argument)
        if name == "reset":
            circuit.reset(argument, at)
            return int(argument)
        if not is_compound:
            return circuit.measure(argument, at)
        bits = [circuit.measure(wire, at) for wire in wires_of(argument, circuit.budget, at)]
        return rebuilt(argument, lambda _: bits.pop(), circuit.budget, at)

    def make_gate(self, opcode: MakeGate, stack: list[Any]) -> Value:
        """Takes the gate's numbers off the stack."""
        name, states, target_first, at = opcode
        count = gates.number_count(name)
        numbers, stack[-count:] = tuple(map(value_of, stack[-count:])), []
        if (name, numbers) not in self._operations:
            if name in gates.FOURIER and (width := numbers[0]) > 0:
                check(self._circuit.builder.limits, "qubits", width, at)
                self._circuit.budget.spend(at, width * width // 2)
            self._operations[name, numbers] = gates.operation(name, numbers, self._angle_unit, at)
        return Compound(GateFunction(self._operations[name, numbers], states, target_first, at))

    def apply_gate(self, gate: GateFunction, argument: Any) -> Value:
        operation, states, target_first, at = gate
        if target_first:
            target, controls = argument.parts
            argument = joined([*split(controls), target])
        wires: Any = (argument,) if isinstance(argument, int) else tuple(split(argument))
        if Compound in map(type, wires):
            wires = tuple(wires_of(argument, self._circuit.budget, at))
        if (given := len(wires) - len(states)) != operation.gate.num_qubits:
            raise gates.wrong_width(operation.gate.num_qubits, given, at)
        if given:
            self._circuit.apply(operation, states, wires, at)
        qubits: Value = argument
        return qubits


def value_of(value: Compound) -> Any:
    assert isinstance(value.form, Constant)
    return value.form.value
