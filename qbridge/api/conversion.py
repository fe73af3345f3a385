"""Reading, and converting to the two frameworks."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from qbridge.api.arguments.forms import (
    Circuit,
    Folder,
    ReadOptions,
    Text,
    is_cirq_circuit,
    is_qiskit_circuit,
    open_source,
    start_reading,
    synthesise,
    to_module,
)
from qbridge.api.arguments.fragments import as_circuit
from qbridge.api.exporting import qiskit_circuit, working_on
from qbridge.api.program import Program
from qbridge.errors import SourceError
from qbridge.interpreter_settings import headroom
from qbridge.limits import as_limits

if TYPE_CHECKING:
    from collections.abc import Mapping

    import cirq
    from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit

    from qbridge.limits import Limits

    Fragment: TypeAlias = cirq.Gate | cirq.OP_TREE | Operation | CircuitInstruction


def loads(
    text: str | bytes, language: str | None = None, **options: Unpack[ReadOptions]
) -> Program:
    """Read and check source text.

    Args:
        text: The program. Bytes are decoded as a file's would be.
        language: "cqasm" (any version), "cqasm1", "lambdaq", "toy", "qasm2" or "qasm3". By default
            it is detected.
        **options: Any of these keywords:
        include_path: Folders that includes and imports may come from.
        inputs: A value for each OpenQASM `input`, or name that cQASM leaves undefined. A Qiskit
            `Parameter` or a SymPy symbol leaves it free.
        dialect: Whose OpenQASM it is, such as "braket" or "strict". By default it is detected.
        gates: Further gates by name: a matrix, a Qiskit or Cirq gate, or a function of the angles.
        externs: A function for each OpenQASM 3 `extern`.
        angle_unit: "radians" or "turns", for LambdaQ.
        limits: A `Limits`, or a dictionary of its fields.

    Returns:
        A `Program`.

    Raises:
        SourceError: The program is wrong.
        LimitError: It is too large.

    >>> qbridge.loads("version 3; qubit[2] q; H q").qubit_registers
    {'q': 2}
    """
    return Program(to_module(_text(text), language, options, variables=True))


def load(
    path: str | os.PathLike[str], language: str | None = None, **options: Unpack[ReadOptions]
) -> Program:
    """Read and check a file.

    Args:
        path: The file. Its content, and then its extension, tell the language.
        language: As for `loads`.
        **options: The keywords of `loads`.

    Returns:
        A `Program`.

    Raises:
        QBridgeError: As for `loads`.

    >>> qbridge.load("examples/bell.cq").num_qubits
    2
    """
    if not isinstance(path, str | os.PathLike) or "\n" in str(path):
        raise SourceError("load takes a file's path", hint="for source text, use loads")
    return Program(to_module(Path(path), language, options, variables=True))


def to_program(
    circuit: Circuit, *, language: str | None = None, **options: Unpack[ReadOptions]
) -> Program:
    """Convert to a `Program`, so that a circuit that is used often is read once.

    Args:
        circuit: A circuit in any form, or the dictionary of `qasm2_ast`.
        language: As for `loads`.
        **options: The keywords of `loads`.

    Returns:
        A `Program`.

    Raises:
        QBridgeError: As for `loads`.

    >>> qbridge.to_program("version 3; bit[2] b").num_bits
    2
    """
    return Program(to_module(circuit, language, options, variables=True))


def to_qiskit(
    circuit: Circuit | Fragment,
    *,
    language: str | None = None,
    qubit_order: cirq.QubitOrderOrList | None = None,
    variables: bool = False,
    **options: Unpack[ReadOptions],
) -> QuantumCircuit:
    """Convert to a `QuantumCircuit`, exactly, global phase included.

    Args:
        circuit: a circuit in any form, or one gate, operation or moment, or a list of operations.
        language: As for `loads`.
        qubit_order: for Cirq input, the qubit of each wire, wire 0 first. It may name idle
            qubits. By default the circuit's qubits, sorted.
        variables: keep classical variables and inputs as Qiskit's `Var`s, a signed one in two's
            complement. By default they become logic on bits, which Aer can run.
        **options: The keywords of `loads`.

    Returns:
        A new circuit.

    Raises:
        SourceError: the input is wrong, or `qubit_order` lacks one of its qubits.
        UnsupportedError: Qiskit cannot hold the program.

    >>> import cirq, qbridge
    >>> a, b = cirq.LineQubit.range(2)
    >>> converted = qbridge.to_qiskit(cirq.X(a), qubit_order=[b, a])
    >>> converted.find_bit(converted.data[0].qubits[0]).index
    1
    """
    qubit_order = _reusable(qubit_order)
    given = as_circuit(circuit, qubit_order)
    if qubit_order is not None and not is_cirq_circuit(given):
        raise SourceError(
            f"qubit_order= orders the qubits of a Cirq circuit, not of a {type(given).__name__}"
        )
    if is_qiskit_circuit(given) and not options.get("inputs"):
        return given.copy()
    # In one stretch, so that the IR is freed before the collector would scan it.
    with headroom(as_limits(options.get("limits"))):
        return qiskit_circuit(
            to_module(given, language, options, variables=True, qubit_order=qubit_order),
            variables=variables,
        )


def to_cirq(
    circuit: Circuit | Fragment,
    *,
    language: str | None = None,
    qubit_order: cirq.QubitOrderOrList | None = None,
    **options: Unpack[ReadOptions],
) -> cirq.Circuit:
    """Convert to a `cirq.Circuit`, exactly, global phase included.

    Args:
        circuit: a circuit in any form, or one gate, operation or moment, or a list of operations.
        language: As for `loads`.
        qubit_order: the Cirq qubit of each wire, wire 0 first. Any beyond the circuit's wires are
            idle. By default `cirq.LineQubit`s, or the qubits that the circuit had in Cirq.
        **options: The keywords of `loads`.

    Returns:
        A new circuit.

    Raises:
        SourceError: the input is wrong, or `qubit_order` has too few qubits.
        UnsupportedError: Cirq cannot hold the program.

    >>> import cirq, qbridge
    >>> from qiskit.circuit.library import CXGate
    >>> a, b = cirq.GridQubit.rect(1, 2)
    >>> qbridge.to_cirq(CXGate(), qubit_order=[b, a]) == cirq.Circuit(cirq.CNOT(b, a))
    True
    """
    from qbridge.frameworks.cirq.exporting.circuit import export_circuit
    from qbridge.frameworks.cirq.exporting.wires import with_idle_qubits

    qubit_order = _reusable(qubit_order)
    given = as_circuit(circuit, qubit_order)
    if is_cirq_circuit(given) and not options.get("inputs"):
        return with_idle_qubits(given, qubit_order)
    module = to_module(given, language, options, qubit_order=qubit_order)
    with working_on(module):
        return export_circuit(module, synthesise, qubit_order)


def from_cqasm(source: Text, **options: Unpack[ReadOptions]) -> QuantumCircuit:
    """Read cQASM 3 or 1.x into Qiskit.

    Args:
        source: Text or a `Path`.
        **options: The keywords of `loads`.

    Returns:
        A `QuantumCircuit`.

    Raises:
        QBridgeError: As for `to_qiskit`.

    >>> qbridge.from_cqasm("version 3; qubit q; X q").size()
    1
    """
    return to_qiskit(_text(source), language="cqasm", **options)


def from_lambdaq(source: Text, **options: Unpack[ReadOptions]) -> QuantumCircuit:
    r"""Read LambdaQ's `main` into Qiskit.

    Args:
        source: Text or a `Path`.
        **options: The keywords of `loads`.

    Returns:
        A `QuantumCircuit`.

    Raises:
        QBridgeError: As for `to_qiskit`.

    >>> qbridge.from_lambdaq("main :: Bit\nmain = measr (new 0)").size()
    1
    """
    return to_qiskit(_text(source), language="lambdaq", **options)


def from_toy(source: Text, **options: Unpack[ReadOptions]) -> QuantumCircuit:
    """Read the toy language into Qiskit, without its prints.

    Args:
        source: Text or a `Path`.
        **options: The keywords of `loads`.

    Returns:
        A `QuantumCircuit`.

    Raises:
        QBridgeError: As for `to_qiskit`.

    >>> qbridge.from_toy("qubit q = |0>; gate X => q;").size()
    1
    """
    return to_qiskit(_text(source), language="toy", **options)


def from_qasm2(source: Text, **options: Unpack[ReadOptions]) -> QuantumCircuit:
    """Read OpenQASM 2 into Qiskit.

    Args:
        source: Text or a `Path`.
        **options: The keywords of `loads`.

    Returns:
        A `QuantumCircuit`.

    Raises:
        QBridgeError: As for `to_qiskit`.

    >>> qbridge.from_qasm2("qreg q[2]; CX q[0], q[1];").size()
    1
    """
    return to_qiskit(_text(source), language="qasm2", **options)


def from_qasm3(source: Text, **options: Unpack[ReadOptions]) -> QuantumCircuit:
    """Read OpenQASM 3 into Qiskit.

    Args:
        source: Text or a `Path`.
        **options: The keywords of `loads`.

    Returns:
        A `QuantumCircuit`.

    Raises:
        QBridgeError: As for `to_qiskit`.

    >>> qbridge.from_qasm3("qubit[2] q; reset q;").size()
    2
    """
    return to_qiskit(_text(source), language="qasm3", **options)


def qasm2_ast(
    source: Text,
    *,
    save_source: bool = False,
    include_path: Folder | Sequence[Folder] = (),
    limits: Limits | Mapping[str, int] | None = None,
) -> dict[str, Any]:
    """Parse OpenQASM 2 into the syntax tree of the nuqasm2 package.

    Args:
        source: Text or a `Path`.
        save_source: Whether to keep the files' text in the tree.
        include_path: As for `loads`.
        limits: As for `loads`.

    Returns:
        nuqasm2's dictionary.

    Raises:
        QBridgeError: As for `loads`.

    >>> qbridge.qasm2_ast("OPENQASM 2.0; qreg q[2];")["c_sect"][-1]["qreg_name"]
    'q'
    """
    from qbridge.languages.openqasm.v2.nuqasm2 import build_ast

    reading = start_reading({"include_path": include_path, "limits": limits})
    with reading.sources.locating(), headroom(reading.limits):
        return build_ast(open_source(source, reading), reading, save_source=save_source)


def _reusable(qubit_order: Any) -> Any:
    return list(qubit_order) if isinstance(qubit_order, Iterator) else qubit_order


def _text(source: Text) -> Text:
    if not isinstance(source, str | bytes | os.PathLike):
        raise SourceError(f"expected source text or a Path, not {type(source).__name__}")
    return source
