"""Writes OpenQASM 2 as the specification has it, with the library as it was first published."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from qbridge.errors import UnsupportedError
from qbridge.ir.angles import Angle, Symbol, Symbolic, fold
from qbridge.ir.classical import Bits, Const, Expr, Op
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import Controlled, DefinedGate, Gate, Inverse, OpaqueGate, Power, StandardGate
from qbridge.ir.instructions import Apply, Barrier, Block, Delay, If, Measure, Reset
from qbridge.ir.module import Module
from qbridge.ir.names import Names, identifier
from qbridge.ir.operations import expand_once
from qbridge.ir.walk import walk
from qbridge.languages.angle_text import Notation, Term
from qbridge.languages.openqasm.v2.expressions import FUNCTIONS
from qbridge.languages.openqasm.v2.library import DELAY, LIBRARY, LIBRARY_FILE, ORIGINAL, PRIMITIVES
from qbridge.languages.openqasm.v2.operations import is_whole_cycles
from qbridge.languages.openqasm.v2.syntax import KEYWORDS
from qbridge.languages.registers import renamings, separate_bits, separate_qubits, with_empty
from qbridge.languages.writing import Writing
from qbridge.passes.losses.declarations import OPENQASM_2
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

# Readers that know the larger library take its names for its gates, whatever a program says.
_RESERVED = (*KEYWORDS, *FUNCTIONS, "sqrt", *PRIMITIVES, *LIBRARY, DELAY)
_LIBRARY_NAMES = {gate: name for name, gate in LIBRARY.items()}
_PREDEFINED = {
    **{gate: name for name, gate in ORIGINAL.items()},
    GATES["u"]: "U",
    GATES["p"]: "u1",
    GATES["cp"]: "cu1",
}
_NOTATION = Notation("OpenQASM 2", power="^", functions={"log": "ln"})
_OPERATORS = {"+", "neg", "*", "/", "**", "sin", "cos", "tan", "exp", "log"}
_LETTERS = {"θ": "theta", "φ": "phi", "λ": "lam", "γ": "gamma", "β": "beta"}


def write(module: Module, writing: Writing) -> str:
    target = Target(
        name="OpenQASM 2",
        native=_Natives().holds,
        control=Control.EQUALITY_GUARDS,
        keeps=OPENQASM_2,
        measure_in_branch=True,
    )
    separated = replace(module, bit_registers=tuple(separate_bits(module)))
    return _Writer(lower(separated, target, writing.synthesis), module).text()


class _Natives:
    def __init__(self) -> None:
        self._has_text = cache(self._angles_have_text)

    def holds(self, gate: Gate) -> bool:
        if isinstance(gate, DefinedGate | OpaqueGate):
            return gate.num_qubits > 0 and self._has_text(gate)
        return isinstance(gate, StandardGate)

    def _angles_have_text(self, gate: Gate) -> bool:
        """A definition that uses a function such as `asin` is expanded, to compute it."""
        if isinstance(gate, Controlled | Inverse | Power):
            return self._has_text(gate.base)
        if not isinstance(gate, DefinedGate) or not gate.parameters:
            return True
        for each in walk(gate.body):
            if isinstance(each, Apply) and not (
                all(map(_is_writable, each.parameters)) and self._has_text(each.gate)
            ):
                return False
        return True


class _Scope(NamedTuple):
    qubits: Sequence[str]
    parameters: Mapping[str, Term]


class _Writer:
    def __init__(self, lowered: Module, original: Module) -> None:
        self._module = lowered
        bits = with_empty(separate_bits(lowered), original.bit_registers)
        qubits = with_empty(separate_qubits(lowered), original.qubit_registers)
        self._names = Names(_RESERVED, [each.name for each in bits + qubits], style=_lower_first)
        cregs = [(self._names.claim(each.name), each) for each in bits]
        qregs = [(self._names.claim(each.name), each) for each in qubits]
        self._declarations = [
            *(f"// {note}" for note in renamings(original, cregs)),
            *(f"qreg {name}[{len(each.indices)}];" for name, each in qregs),
            *(f"creg {name}[{len(each.indices)}];" for name, each in cregs),
        ]
        self._qubits = [f"{name}[{i}]" for name, each in qregs for i in range(len(each.indices))]
        self._bits = {
            bit: f"{name}[{i}]" for name, each in cregs for i, bit in enumerate(each.indices)
        }
        self._cregs = {tuple(each.indices): name for name, each in cregs}
        self._gates: dict[Gate, str] = dict(_PREDEFINED)
        self._definitions: dict[str, str] = {}

    def text(self) -> str:
        body = list(self._lines(self._module.body, _Scope(self._qubits, {})))
        head = ["OPENQASM 2.0;", f'include "{LIBRARY_FILE}";']
        return "\n".join([*head, *self._definitions.values(), *self._declarations, *body, ""])

    def _lines(self, block: Block, scope: _Scope, guard: str = "") -> Iterator[str]:
        qubits, parameters = scope
        for each in block:
            if isinstance(each, Apply):
                gate, operands, angles, _ = each
                if gate is GPHASE:
                    continue
                name = self._gates.get(gate) or self._define(gate)
                if angles:
                    name += f"({','.join([_NOTATION.text(angle, parameters) for angle in angles])})"
                yield f"{guard}{name} {','.join([qubits[qubit] for qubit in operands])};"
            elif isinstance(each, Measure):
                yield f"{guard}measure {qubits[each.qubit]} -> {self._bits[each.bit]};"
            elif isinstance(each, Reset):
                yield f"{guard}reset {qubits[each.qubit]};"
            elif isinstance(each, If):
                yield from self._lines(each.then, scope, self._guard(each.condition))
            elif isinstance(each, Delay):
                yield from self._delay(each, scope, guard)
            else:
                assert isinstance(each, Barrier), each
                yield from _barrier(each.qubits, scope)

    def _guard(self, condition: Expr) -> str:
        match condition:
            case Op("eq", (Bits(indices), Const(value))):
                return f"if({self._cregs[indices]}=={value}) "
            case Op("not", (Bits(indices),)):
                return f"if({self._cregs[indices]}==0) "
        assert isinstance(condition, Bits), condition
        return f"if({self._cregs[condition.indices]}==1) "

    def _delay(self, delay: Delay, scope: _Scope, guard: str) -> Iterator[str]:
        amount: Angle = delay.duration[0][0] if delay.duration else 0
        if delay.duration[1:] or not (is_whole_cycles(amount) and _is_writable(amount)):
            raise UnsupportedError("OpenQASM 2 waits only for a whole number of dt", at=delay.at)
        # With an empty body, it is right even for a reader that knows no delays.
        self._definitions.setdefault(DELAY, f"gate {DELAY}(cycles) a {{ }}")
        steps = (
            _NOTATION.text(amount, scope.parameters)
            if isinstance(amount, Symbolic)
            else int(amount)
        )
        if delay.qubits[1:]:
            # A delay starts when all its qubits are free.
            yield from _barrier(delay.qubits, scope)
        for qubit in delay.qubits:
            yield f"{guard}{DELAY}({steps}) {scope.qubits[qubit]};"

    def _define(self, gate: Gate) -> str:
        assert isinstance(gate, StandardGate | DefinedGate | OpaqueGate), gate
        wanted = gate.name
        if isinstance(gate, DefinedGate) and _lower_first(wanted) in GATES:
            # Aer would run the standard gate of that name.
            wanted += "_1"
        name = self._gates[gate] = _LIBRARY_NAMES.get(gate) or self._names.claim(wanted)
        if isinstance(gate, StandardGate):
            symbols: Sequence[str] = [_LETTERS[letter] for letter in gate.parameter_names]
        elif isinstance(gate, DefinedGate):
            symbols = gate.parameters
        else:
            symbols = [f"p{i}" for i in range(gate.num_parameters)]
        local = Names(_RESERVED, symbols, style=_lower_first)
        parameters = {each: Term(local.claim(_LETTERS.get(each, each))) for each in symbols}
        qubits = [local.claim(f"q{i}") for i in range(gate.num_qubits)]
        listed = f"({','.join(each.text for each in parameters.values())})" if parameters else ""
        signature = f"{name}{listed} {','.join(qubits)}"
        body = expand_once(Apply(gate, tuple(range(gate.num_qubits)), tuple(map(Symbol, symbols))))
        if body is None:
            self._definitions[name] = f"opaque {signature};"
        else:
            lines = [f"  {line}" for line in self._lines(body, _Scope(qubits, parameters))]
            self._definitions[name] = "\n".join([f"gate {signature} {{", *lines, "}"])
        return name


def _barrier(qubits: Sequence[int], scope: _Scope) -> list[str]:
    """No `if` may guard a barrier, and no outcome depends on one."""
    return [f"barrier {','.join([scope.qubits[qubit] for qubit in qubits])};"] if qubits else []


def _is_writable(angle: Angle) -> bool:
    """Whether the specification has every function that the angle uses."""
    return fold(
        angle, lambda _: True, lambda _: True, lambda op, inner: op in _OPERATORS and all(inner)
    )


def _lower_first(name: str) -> str:
    name = identifier(name)
    return name.lower() if name.isupper() else name[0].lower() + name[1:]
