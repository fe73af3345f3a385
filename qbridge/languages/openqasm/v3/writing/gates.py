"""Gate calls, their modifiers, and the definitions that they need.

`U`, `u2` and `u3` are never written: readers disagree about their phase.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from math import pi

from qbridge.errors import UnsupportedError, quoted
from qbridge.ir.angles import Angle, Symbol, Symbolic, symbols_in
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import (
    Controlled,
    DefinedGate,
    Gate,
    Inverse,
    MatrixGate,
    OpaqueGate,
    Power,
    StandardGate,
)
from qbridge.ir.instructions import Apply, Barrier, Delay
from qbridge.ir.operations import expand_once, standard, without_modifiers
from qbridge.ir.walk import walk
from qbridge.languages.angle_text import Term
from qbridge.languages.openqasm.v3.gate_names import STANDARD_GATES
from qbridge.languages.openqasm.v3.writing.angles import angle_text
from qbridge.languages.openqasm.v3.writing.names import Identifiers

_INCLUDED: Mapping[Gate, str] = {
    named.gate: name
    for name, named in STANDARD_GATES.items()
    if named.phase is None and named.gate.name == name
}
_SAME_AS: Mapping[Gate, Gate] = {GATES["u3"]: GATES["u"], GATES["cu1"]: GATES["cp"]}
_LARGEST_WHOLE_EXPONENT = 2**53


def _is_only_controlled(gate: Gate) -> bool:
    """Whether it has controls, and no power."""
    kinds = set()
    while isinstance(gate, Controlled | Inverse | Power):
        kinds.add(type(gate))
        gate = gate.base
    return Controlled in kinds and Power not in kinds


class Writable:
    """Whether a gate can be written as one call. `calibrated` are the names with a `defcal`."""

    def __init__(self, calibrated: Collection[str]) -> None:
        self.opaque: set[str] = set()
        """The names of the opaque gates that were asked about."""
        self._calibrated = calibrated
        self._only_gates: dict[Gate, bool] = {}

    def __call__(self, gate: Gate) -> bool:
        core = without_modifiers(gate)
        if isinstance(core, OpaqueGate):
            self.opaque.add(core.name)
            return core.name in self._calibrated
        if core.num_qubits == 0:
            return gate is GPHASE
        if core is GATES["cu"] and _is_only_controlled(gate):
            # Qiskit's importer inverts `ctrl @ cu` wrongly, in a definition too.
            return False
        return not isinstance(core, MatrixGate) and self._holds_only_gates(core)

    def _holds_only_gates(self, gate: Gate) -> bool:
        if not isinstance(gate, DefinedGate):
            return True
        if gate not in self._only_gates:
            self._only_gates[gate] = all(
                self._holds_only_gates(without_modifiers(each.gate))
                if isinstance(each, Apply)
                else not isinstance(each, Barrier | Delay)
                for each in walk(gate.body)
            )
        return self._only_gates[gate]


class Gates:
    def __init__(self, names: Identifiers, opaque: Collection[str]) -> None:
        self.definitions: list[str] = []
        self._identifiers = names
        self._clash = next((name for name in opaque if name in STANDARD_GATES), None)
        self._names: dict[Gate, str] = {GPHASE: "gphase", **({} if self._clash else _INCLUDED)}
        self._by_text: dict[tuple[str, str], str] = {}

    @property
    def are_included(self) -> bool:
        """Not where the program calibrates a gate of its own under a standard name."""
        return self._clash is None

    def call(self, operation: Apply, operands: Sequence[str], symbols: Mapping[str, Term]) -> str:
        gate, qubits, parameters, at = operation
        head = self._names.get(gate)
        if head is None:
            head, parameters = self._modified(gate, parameters, symbols, at)
        if parameters:
            head = f"{head}({', '.join([angle_text(each, symbols, at) for each in parameters])})"
        return f"{head} {', '.join([operands[i] for i in qubits])};" if qubits else f"{head};"

    def _modified(
        self, gate: Gate, parameters: tuple[Angle, ...], symbols: Mapping[str, Term], at: int
    ) -> tuple[str, tuple[Angle, ...]]:
        """The modifiers and the name, and the parameters that are left for the gate."""
        head = ""
        while isinstance(gate, Controlled | Inverse | Power):
            base = gate.base
            if isinstance(gate, Controlled):
                for state, run in groupby(gate.states):
                    count = len(list(run))
                    head += ("negctrl", "ctrl")[state] + f"({count})" * (count > 1) + " @ "
            elif isinstance(gate, Inverse):
                head += "inv @ "
            else:
                exponent, parameters = parameters[0], parameters[1:]
                if _is_whole(exponent):
                    head += f"pow({exponent:.0f}) @ "
                else:
                    head += f"pow({angle_text(exponent, symbols, at)}) @ "
                    if _may_leave_the_branch(base, parameters):
                        base, parameters = _as_definition(base, parameters)
            gate = base
        return head + self._name(gate, at), parameters

    def _name(self, gate: Gate, at: int) -> str:
        if gate not in self._names:
            if gate in _INCLUDED:
                raise UnsupportedError(
                    f"OpenQASM 3 cannot hold the standard gate '{gate}' beside a calibrated gate "
                    f"called {quoted(str(self._clash))}",
                    hint="rename the calibrated gate, or include stdgates.inc in the source",
                    at=at,
                )
            if isinstance(gate, OpaqueGate):
                self._names[gate] = gate.name
            elif gate in _SAME_AS:
                self._names[gate] = self._name(_SAME_AS[gate], at)
            else:
                assert isinstance(gate, StandardGate | DefinedGate)
                defined = gate if isinstance(gate, DefinedGate) else _from_table(gate)
                self._names[gate] = self._define(defined, at)
        return self._names[gate]

    def _define(self, gate: DefinedGate, at: int) -> str:
        local = self._identifiers.local
        parameters = [local(name) for name in gate.parameters]
        # Qiskit's importer binds a definition's parameters in the order of their names.
        if parameters != sorted(parameters):
            digits = len(str(len(parameters) - 1))
            parameters = [local(f"p{i:0{digits}}") for i in range(len(parameters))]
        qubits = [local(f"q{i}") for i in range(gate.num_qubits)]
        if set(qubits) & set(parameters):
            qubits = [self._identifiers.claim(name) for name in qubits]
        symbols = dict(zip(gate.parameters, map(Term, parameters), strict=True))
        lines = [f"({', '.join(parameters)})" * bool(parameters) + f" {', '.join(qubits)} {{"]
        for each in gate.body:
            assert isinstance(each, Apply)
            lines.append(f"  {self.call(each._replace(at=at), qubits, symbols)}")
        key = gate.name, "\n".join([*lines, "}"])
        if key not in self._by_text:
            self._by_text[key] = self._identifiers.claim(gate.name)
            self.definitions.append(f"gate {self._by_text[key]}{key[1]}")
        return self._by_text[key]


def _is_whole(exponent: Angle) -> bool:
    if isinstance(exponent, Symbolic):
        return False
    return exponent % 1 == 0 and abs(exponent) <= _LARGEST_WHOLE_EXPONENT


def _may_leave_the_branch(base: Gate, parameters: Sequence[Angle]) -> bool:
    """Whether scaling an angle, as Qiskit does for a power, could miss the principal root."""
    if _SAME_AS.get(core := without_modifiers(base), core) not in _INCLUDED:
        return False
    small = all(not isinstance(each, Symbolic) and abs(each) < pi for each in parameters)
    return bool(parameters) and not (small and base in _INCLUDED)


def _as_definition(gate: Gate, parameters: tuple[Angle, ...]) -> tuple[Gate, tuple[Angle, ...]]:
    names = tuple(symbols_in(parameters))
    body = (Apply(gate, tuple(range(gate.num_qubits)), parameters),)
    return DefinedGate("base", gate.num_qubits, names, body), tuple(map(Symbol, names))


def _from_table(gate: StandardGate) -> DefinedGate:
    names = tuple(f"p{i}" for i in range(gate.num_parameters))
    angles, qubits = tuple(map(Symbol, names)), tuple(range(gate.num_qubits))
    body = expand_once(Apply(gate, qubits, angles)) or ()
    if gate.name == "u":
        turns = zip(("p", "ry", "p"), (angles[2], angles[0], angles[1]), strict=True)
        body = tuple(standard(name, 0, parameters=[angle]) for name, angle in turns)
    elif gate.controls and (base := GATES[gate.controls[0]]) in _INCLUDED:
        count = gate.controls[1]
        body = (Apply(Controlled(base, (1,) * count), qubits, angles),)
    return DefinedGate(gate.name, gate.num_qubits, names, body)
