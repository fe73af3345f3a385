"""What is declared, and what is known, at a point of a cQASM 1 program."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from qbridge.ir.builder import Builder
from qbridge.ir.classical import Bits
from qbridge.ir.instructions import Assign
from qbridge.ir.names import Names
from qbridge.ir.variables import VariableType
from qbridge.languages.cqasm.v1.evaluation.values import (
    INT_WIDTH,
    Axis,
    BitRefs,
    Number,
    Qubits,
    RunTime,
    Value,
    Variable,
    as_word,
    converted,
    not_known,
)
from qbridge.limits import StepBudget, check
from qbridge.parsing.grammar import Tree
from qbridge.parsing.reading import Reading


class Alias(NamedTuple):
    """A `map` whose value may change, with what its names meant where it was made."""

    expression: Tree
    names: dict[str, Binding]
    depth: int


Binding: TypeAlias = Value | Variable | Alias | None
"""None stands for a name whose declaration had a fault."""

Known: TypeAlias = dict[Variable, Number | None]
"""Each variable that may not be 0: its value, or None if that depends on a measurement."""

_CONSTANTS: Mapping[str, Value] = {
    "pi": math.pi,
    "eu": math.e,
    "im": 1j,
    "true": True,
    "false": False,
    **{name: Axis(name) for name in "xyz"},
}
_KNOWN_VALUES_A_STEP = 50


@dataclass
class Layout:
    """The sizes and storage that reading discovers. If they change, the text is read again."""

    size: int = 0
    """Of `q` and `b`, where no `qubits` statement gives it."""
    stored: set[int] = field(default_factory=set)
    """The variables that need bits at run time."""
    measured: set[int] = field(default_factory=set)
    """Those of them that a measurement writes, and that a result therefore shows."""
    with_bit: set[str] = field(default_factory=set)
    """The qubit variables that are measured into a bit of their own."""


class RegisterTooSmall(Exception):
    """An index lies beyond the size that was assumed for an undeclared `q`."""

    def __init__(self, needed: int) -> None:
        self.needed = needed


def merged(states: Sequence[Known]) -> Known:
    """The values on which all the states agree; any other variable becomes unknown."""
    result = dict(states[0])
    for other in states[1:]:
        if other != result:
            result.update((variable, None) for variable, _ in result.items() ^ other.items())
    return result


class State:
    def __init__(self, reading: Reading, layout: Layout, text_size: int) -> None:
        self.reading = reading
        self.layout = layout
        self.builder = Builder(reading.limits, reading.sources)
        self.budget = StepBudget(reading.limits)
        # To go through the text once is not work that a loop caused.
        self.budget.left += text_size
        self.names: ChainMap[str, Binding] = ChainMap(dict(_CONSTANTS))
        self.known: Known = {}
        self.variable_uses = 0
        self.loaded: list[Number | None] | None = None
        """While a loop's condition is worked out, the values of the variables that it reads."""
        self.qubits = Qubits(())
        self.bits = BitRefs(())
        self.size_assumed = False
        self.size_needed = 0
        self.layout_changed = False
        self.clears_bits = False
        self.warnings = 0
        self._not_cleared: set[int] = set()
        self._declared: dict[int, Variable | Qubits] = {}
        self._qubit_names: dict[int, str] = {}
        self._own_bits: dict[int, int] = {}
        self._register_names = Names(("q", "b"))
        self._operands = 0

    def declare_registers(self, size: int, at: int) -> None:
        if size:
            self.names["q"] = self.qubits = Qubits(self.builder.add_qubits("q", size, at))
            self.names["b"] = self.bits = BitRefs(self.builder.add_bits("b", size, at))

    def declare(self, name: Tree, kind: type) -> None:
        """A declaration that is passed again, in a loop, gives the same variable."""
        if name.at not in self._declared:
            self._declared[name.at] = self._new(name, kind)
        self.names[name.text.lower()] = self._declared[name.at]

    def _new(self, name: Tree, kind: type) -> Variable | Qubits:
        if kind is Qubits:
            register = self._register_names.claim(name.text)
            indices = self.builder.add_qubits(register, 1, name.at, scalar=True)
            self._qubit_names[indices[0]] = register
            return Qubits(indices)
        variable = Variable(name.text, kind, name.at)
        if name.at in self.layout.stored:
            self._allocate(variable)
        return variable

    def _allocate(self, variable: Variable) -> None:
        name, at = self._register_names.claim(variable.name), variable.at
        if at in self.layout.measured:
            variable.bits = tuple(self.builder.add_bits(name, 1, at, scalar=True))
        else:
            of = VariableType("bool") if variable.kind is bool else VariableType("int", INT_WIDTH)
            variable.bits = self.builder.add_variable(name, of, at)

    def _storage(self, variable: Variable) -> tuple[int, ...]:
        if not variable.bits:
            self.layout.stored.add(variable.at)
            self.layout_changed = True
            self._allocate(variable)
        return variable.bits

    def bit_of(self, qubit: int, at: int) -> int:
        """Where the qubit's measurements go."""
        if qubit < len(self.bits.indices):
            return qubit
        if qubit not in self._own_bits:
            self.layout.with_bit.add(self._qubit_names[qubit])
            self.layout_changed |= qubit in self._not_cleared
            name = self._register_names.claim(f"b_{self._qubit_names[qubit]}")
            self._own_bits[qubit] = self.builder.add_bits(name, 1, at, scalar=True)[0]
        return self._own_bits[qubit]

    def bit_to_clear(self, qubit: int, at: int) -> int | None:
        """A qubit variable has a bit only if it is measured somewhere."""
        self.clears_bits = True
        if qubit < len(self.bits.indices) or self._qubit_names[qubit] in self.layout.with_bit:
            return self.bit_of(qubit, at)
        self._not_cleared.add(qubit)
        return None

    def qubit_name(self, qubit: int) -> str:
        return self._qubit_names.get(qubit, f"q[{qubit}]")

    def warn(self, message: str, at: int) -> None:
        self.warnings += 1
        self.reading.warn(message, at)

    def load(self, variable: Variable, at: int) -> Value:
        variable.uses += 1
        self.variable_uses += 1
        value: Number | None = self.known.get(variable, variable.kind())
        if self.loaded is not None:
            self.loaded.append(value)
        if value is not None:
            return value
        if variable.kind not in (bool, int):
            raise not_known(f"the value of '{variable.name}'", at)
        return RunTime(Bits(self._storage(variable)))

    def store(self, variable: Variable, value: Value, at: int) -> None:
        value = converted(value, variable.kind, at)
        variable.uses += 1
        self.variable_uses += 1
        if variable.bits:
            self.builder.emit(Assign(variable.bits, as_word(value), at))
        if value == 0:
            self.known.pop(variable, None)
        else:
            self.known[variable] = value if isinstance(value, int | float | complex) else None

    def measured_into(self, variable: Variable) -> int:
        """The bit of a bool variable that a measurement is about to write."""
        if variable.at not in self.layout.measured:
            self.layout.measured.add(variable.at)
            self.layout_changed = True
        self.variable_uses += 1
        self.known[variable] = None
        return self._storage(variable)[0]

    def snapshot(self, at: int) -> Known:
        self.budget.spend(at, len(self.known) // _KNOWN_VALUES_A_STEP)
        return dict(self.known)

    def count_operands(self, count: int, at: int) -> None:
        """A few characters can name a whole register, so wide operands count as instructions."""
        if count > 1:
            self._operands += count
            check(self.reading.limits, "instructions", self._operands, at)

    @contextmanager
    def scope(self, names: ChainMap[str, Binding]) -> Iterator[None]:
        outer, self.names = self.names, names
        try:
            yield
        finally:
            self.names = outer
