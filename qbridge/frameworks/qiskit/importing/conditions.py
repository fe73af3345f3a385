"""Qiskit's conditions, variables and classical expressions as words of the IR."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.frameworks.qiskit import versions
from qbridge.frameworks.qiskit.importing.float_variables import Reals, is_real
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import BinaryOperator, Bits, Expr
from qbridge.ir.instructions import Assign
from qbridge.ir.names import unused_name
from qbridge.ir.variables import Role, VariableType
from qbridge.limits import check

Places: TypeAlias = Mapping[Any, int]
"""The number in the module of each of a circuit's qubits, or of each of its clbits."""

# Each is an operator of the IR, whether its operands swap, and whether its result is inverted.
_BINARY: Mapping[str, tuple[BinaryOperator, bool, bool]] = {
    "BIT_AND": ("and", False, False),
    "BIT_OR": ("or", False, False),
    "BIT_XOR": ("xor", False, False),
    "LOGIC_AND": ("and", False, False),
    "LOGIC_OR": ("or", False, False),
    "EQUAL": ("eq", False, False),
    "NOT_EQUAL": ("eq", False, True),
    "LESS": ("lt", False, False),
    "LESS_EQUAL": ("lt", True, True),
    "GREATER": ("lt", True, False),
    "GREATER_EQUAL": ("lt", False, True),
    "SHIFT_LEFT": ("shl", False, False),
    "SHIFT_RIGHT": ("shr", False, False),
    "ADD": ("add", False, False),
    "SUB": ("sub", False, False),
    "MUL": ("mul", False, False),
    "DIV": ("div", False, False),
}


class ExpressionImporter:
    """Each `Var` becomes a variable of the IR, at its first use."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._reals = Reals(builder)
        self._variables: dict[Any, Bits] = {}
        self._names = {each.name for each in builder.qubit_registers + builder.bit_registers}

    def declare_inputs(self, circuit: Any) -> None:
        """The variables that get their values from outside the circuit."""
        inputs = [*circuit.iter_input_vars(), *circuit.iter_captured_vars()]
        reals = set(filter(is_real, inputs))
        for instruction in circuit.data if reals else ():
            for variable in reals.intersection(_variables_in(instruction.operation)):
                raise UnsupportedError(
                    f"the variable {quoted(variable.name)} gets its value from outside the circuit",
                    hint="only a Bool or a Uint can: declare it with add_var and a value",
                )
        for variable in inputs:
            if variable not in reals:
                self._variable(variable, self._width(variable), "input")

    def condition(self, condition: Any, bits: Places) -> Expr:
        if isinstance(condition, tuple):
            return classical.equals(self.value(condition[0], bits), int(condition[1]))
        return self.value(condition, bits)

    def value(self, node: Any, bits: Places) -> Expr:
        if isinstance(node, Clbit):
            return classical.bit(_place(node, bits))
        if isinstance(node, ClassicalRegister):
            indices = tuple(_place(each, bits) for each in node)
            return Bits(indices) if indices else classical.const(0, 0)
        width = self._width(node)
        if isinstance(node, expr.Var):
            return self._variable(node, width) if node.standalone else self.value(node.var, bits)
        if isinstance(node, expr.Value):
            return classical.const(int(node.value), width)
        if isinstance(node, expr.Index):
            word = self.value(node.target, bits)
            return classical.extract(classical.binary("shr", word, self.value(node.index, bits)), 0)
        if is_real(node.left if isinstance(node, expr.Binary) else node.operand):
            return self._reals.word(node, width, lambda part: self.value(part, bits))
        if isinstance(node, expr.Binary):
            operator, swapped, inverted = _BINARY[node.op.name]
            left, right = self.value(node.left, bits), self.value(node.right, bits)
            word = classical.binary(operator, *((right, left) if swapped else (left, right)))
            return classical.invert(word) if inverted else word
        operand = self.value(node.operand, bits)
        if isinstance(node, expr.Cast):
            truth = node.type.kind is types.Bool
            return classical.nonzero(operand) if truth else classical.resize(operand, width)
        if node.op == versions.NEGATE:
            return classical.binary("sub", classical.const(0, width), operand)
        return classical.invert(operand)

    def store(self, store: Any, bits: Places, *, in_block: bool, in_loop: bool) -> None:
        target, source = store.lvalue, store.rvalue
        if not is_real(target):
            self._builder.emit(self._assignment(target, source, bits))
        elif in_loop:
            raise UnsupportedError(
                f"the {target.type.kind.__name__} variable {quoted(target.name)} is set in a loop",
                hint="set it before the loop, or compute with Bool and Uint",
            )
        else:
            self._reals.store(
                target, source, lambda part: self.value(part, bits), always=not in_block
            )

    def _assignment(self, target: Any, source: Any, bits: Places) -> Assign:
        value = self.value(source, bits)
        indexed = isinstance(target, expr.Index)
        word = self.value(target.target if indexed else target, bits)
        assert isinstance(word, Bits), "Qiskit stores only into bits and variables"
        if not indexed:
            return Assign(word.indices, value)
        index = self.value(target.index, bits)
        if isinstance(index, classical.Const):
            if index.value >= word.width:
                raise SourceError(f"a store is to bit {index.value} of only {word.width}")
            return Assign((word.indices[index.value],), value)
        updated = [
            classical.select(classical.equals(index, i), value, classical.bit(each))
            for i, each in enumerate(word.indices)
        ]
        return Assign(word.indices, classical.concat(updated))

    def _width(self, node: Any) -> int:
        if node.type.kind is types.Bool:
            return 1
        check(self._builder.limits, "bits", node.type.width)
        return int(node.type.width)

    def _variable(self, node: Any, width: int, role: Role | None = None) -> Bits:
        if node not in self._variables:
            name = unused_name(node.name, self._names)
            self._names.add(name)
            is_bool = node.type.kind is types.Bool
            of = VariableType("bool") if is_bool else VariableType("uint", width)
            self._variables[node] = Bits(self._builder.add_variable(name, of, role=role))
        return self._variables[node]


def _variables_in(operation: Any) -> Iterator[Any]:
    """Those that it reads or writes. A block lists the ones that it takes from outside."""
    for part in ("condition", "target", "lvalue", "rvalue"):
        if isinstance(node := getattr(operation, part, None), expr.Expr):
            yield from expr.iter_vars(node)
    for block in getattr(operation, "blocks", ()):
        yield from block.iter_captured_vars()


def _place(clbit: Any, bits: Places) -> int:
    if clbit not in bits:
        raise SourceError("a condition or a store uses a bit that the circuit does not have")
    return bits[clbit]
