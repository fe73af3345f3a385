"""Gate definitions, and the gates that only a `defcal` declares."""

from __future__ import annotations

from collections.abc import Sequence

from qbridge.errors import LimitError, QBridgeError, SourceError, UnsupportedError, quoted
from qbridge.ir.angles import Angle, Symbol
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import DefinedGate, Gate, OpaqueGate
from qbridge.ir.instructions import Block, Reset, Verbatim
from qbridge.languages.openqasm.dialects.qiskit import FIRST_QUBIT, QISKIT
from qbridge.languages.openqasm.v3.data.types import FLOAT, QUBIT, Type
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Data, Value
from qbridge.languages.openqasm.v3.evaluation import places
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.gate_scope import KnownGate
from qbridge.languages.openqasm.v3.state.machine import Frame, Machine
from qbridge.languages.openqasm.v3.state.scopes import Place, Scope
from qbridge.languages.openqasm.v3.state.storage import Cell
from qbridge.limits import exceeded
from qbridge.parsing.names import AlreadyReported
from qbridge.passes.analysis.survey import survey

_SAMPLE_ANGLES = ((0.3, 1.1, -0.7, 2.3), (-4.1, 0.2, 5.9, -1.3))


def gate_definition(m: Machine, node: syntax.GateDefinition) -> None:
    m.require_global("a gate's definition", node.at)
    name = node.name.text
    earlier = m.gates.declared.get(name)
    if not earlier or not earlier.calibrated_only:
        m.gates.refuse_twice(node.name)
    m.globals.refuse_twice(node.name)
    m.choice.refuse_late_definition(name, node.name.at)
    names = tuple([each.text for each in node.parameters])
    known = KnownGate(OpaqueGate(name, len(node.qubits), len(names)), at=node.name.at)
    checkpoint, faults = m.checkpoint(), m.faults
    try:
        if m.checking:
            raise AlreadyReported
        body = _body(m, node, [Symbol(each) for each in names], known, checked=False)
        gate = DefinedGate(name, len(node.qubits), names, body)
        known.resets = m.choice.dialect.name == QISKIT.name and survey(body).has(Reset)
        known.gate = gate if known.resets else _recognised(m, gate, node)
        known.definition = node
    except (AlreadyReported, SourceError, UnsupportedError) as fault:
        m.take_back(checkpoint)
        if isinstance(fault, QBridgeError) and not (isinstance(fault, UnsupportedError) and names):
            m.report(fault)
        m.check(node.at, lambda: _read(m, node, [UNKNOWN] * len(names), None, checked=False))
        if isinstance(fault, UnsupportedError) and m.faults == faults:
            known.definition, known.needs_numbers = node, True
    m.gates.declared[name] = known


def _body(
    m: Machine,
    node: syntax.GateDefinition,
    parameters: Sequence[Data],
    known: KnownGate,
    *,
    checked: bool,
) -> Block:
    def read() -> None:
        known.holds_u |= _read(m, node, parameters, None, checked=checked).uses_u

    return m.paths.collect(read, node.at).body


def _read(
    m: Machine,
    node: syntax.GateDefinition,
    parameters: Sequence[Data],
    qubits: Sequence[int] | None,
    *,
    checked: bool,
) -> Frame:
    if len(m.frame.calls) >= m.limits.nesting:
        raise exceeded(m.limits, "nesting", node.at)
    own = range(len(node.qubits)) if qubits is None else qubits
    frame = Frame((*m.frame.calls, node.at), gate_qubits=own, checked=checked)
    frame.qiskit_phases = _is_qiskits(m, node)

    def body() -> None:
        for name, data in zip(node.parameters, parameters, strict=True):
            m.scope.declare(name, places.variable(m, FLOAT, data, "a gate's parameter"))
        for name, qubit in zip(node.qubits, own, strict=True):
            m.scope.declare(name, Value(QUBIT, (qubit,), const=True))
        m.run(node.body.statements)

    m.within(Scope(_outer_scope(m), closed=True), body, frame)
    return frame


def _outer_scope(m: Machine) -> Scope:
    """The global scope, with its numbers as constants if the dialect lets a gate see them."""
    if not m.choice.dialect.visible_globals:
        return m.globals
    scope = Scope(m.globals)
    for name, entry in m.globals.entries.items():
        match entry:
            case Place(
                Type("int" | "uint" | "float") as of, [Cell(data=int() | float() as number)]
            ):
                scope.entries[name] = Value(of, number, const=True)
    return scope


def instance(m: Machine, known: KnownGate, parameters: tuple[Angle, ...]) -> Gate:
    """The gate for these arguments, where its body needs their values."""
    node = known.definition
    assert node is not None

    def make() -> None:
        body = _body(m, node, parameters, known, checked=True)
        known.instances[parameters] = DefinedGate(node.name.text, len(node.qubits), (), body)

    if any(not isinstance(each, float) for each in parameters):
        raise UnsupportedError(
            f"the body of {quoted(node.name.text)} needs numbers for its parameters",
            hint="it tests, rounds or indexes with them, which a symbol does not allow",
        )
    if parameters not in known.instances:
        m.repeated(make)
    return known.instances[parameters]


def read_in_place(
    m: Machine, node: syntax.GateDefinition, parameters: Sequence[Data], qubits: Sequence[int]
) -> None:
    """For arguments that depend on measurements."""
    m.repeated(lambda: _read(m, node, parameters, qubits, checked=True))


def _is_qiskits(m: Machine, node: syntax.GateDefinition) -> bool:
    return m.choice.may_be_qiskits and [each.text for each in node.qubits[:1]] == [FIRST_QUBIT]


def _recognised(m: Machine, gate: DefinedGate, node: syntax.GateDefinition) -> Gate:
    """Qiskit spells out its own standard gates, and drops their phase: take those back."""
    if not node.qubits:
        return GPHASE if gate.num_parameters == 1 else gate
    standard = GATES.get(gate.name)
    arity = gate.num_qubits, gate.num_parameters
    if not _is_qiskits(m, node) or not standard:
        return gate
    if arity != (standard.num_qubits, standard.num_parameters):
        return gate

    import numpy as np

    from qbridge.ir.linear_algebra.matrices import matrix_of

    for sample in _SAMPLE_ANGLES:
        angles = sample[: gate.num_parameters]
        try:
            written = matrix_of(gate, angles, node.at, m.limits)
        except (SourceError, UnsupportedError, LimitError):
            return gate
        ratio = written @ matrix_of(standard, angles).conj().T
        if not np.allclose(ratio, ratio[0, 0] * np.eye(len(ratio)), rtol=0, atol=1e-13):
            return gate
    return standard


def calibration(m: Machine, node: syntax.Calibration) -> None:
    m.require_global("a defcal", node.at)
    if (
        node.name
        and not m.gates.find(node.name.text)
        and node.name.text not in m.choice.dialect.gates
    ):
        m.globals.refuse_twice(node.name)
        gate = OpaqueGate(node.name.text, node.num_qubits, node.num_parameters)
        m.gates.declared[node.name.text] = KnownGate(gate, calibrated_only=True, at=node.name.at)
    if not m.checking:
        m.emitter.emit(Verbatim("openqasm", "defcal", node.text, node.at))
