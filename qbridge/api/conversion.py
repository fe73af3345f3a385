"""Reading, and converting to the two frameworks."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from qbridge.api.forms import (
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
    without_variables,
    working_on,
)
from qbridge.api.program import Program
from qbridge.errors import SourceError
from qbridge.interpreter_settings import headroom
from qbridge.ir.module import Module

if TYPE_CHECKING:
    from collections.abc import Mapping

    import cirq
    from qiskit import QuantumCircuit

    from qbridge.limits import Limits


def loads(
    text: str | bytes, language: str | None = None, **options: Unpack[ReadOptions]
) -> Program:
    """Read and check source text. The language is told from the content if none is given."""
    return Program(to_module(_text(text), language, options, variables=True))


def load(
    path: str | os.PathLike[str], language: str | None = None, **options: Unpack[ReadOptions]
) -> Program:
    """Read and check a file. The language is told from its content and extension."""
    if not isinstance(path, str | os.PathLike) or "\n" in str(path):
        raise SourceError("load takes a file's path", hint="for source text, use loads")
    return Program(to_module(Path(path), language, options, variables=True))


def to_program(
    circuit: Circuit, *, language: str | None = None, **options: Unpack[ReadOptions]
) -> Program:
    """Any circuit, or the dictionary of `qasm2_ast`, as a `Program`."""
    return Program(to_module(circuit, language, options, variables=True))


def to_qiskit(
    circuit: Circuit, *, language: str | None = None, **options: Unpack[ReadOptions]
) -> QuantumCircuit:
    """Any circuit as a `QuantumCircuit`, exactly, global phase included."""
    given: Any = circuit
    if is_qiskit_circuit(given):
        return given.copy()
    return qiskit_circuit(to_module(circuit, language, options, variables=True))


def to_cirq(
    circuit: Circuit, *, language: str | None = None, **options: Unpack[ReadOptions]
) -> cirq.Circuit:
    """Any circuit as a `cirq.Circuit`, exactly, global phase included."""
    from qbridge.frameworks.cirq.exporting.circuit import export_circuit

    given: Any = circuit
    if is_cirq_circuit(given):
        copy: cirq.Circuit = given.unfreeze(copy=True)
        return copy
    module = to_module(circuit, language, options)
    with working_on(module):
        return export_circuit(module, synthesise)


def from_cqasm(source: Text, **options: Unpack[ReadOptions]) -> QuantumCircuit:
    """cQASM 3 or 1.x, as text or a `Path`, to a `QuantumCircuit`."""
    return to_qiskit(_text(source), language="cqasm", **options)


def from_lambdaq(source: Text, **options: Unpack[ReadOptions]) -> QuantumCircuit:
    """LambdaQ, as text or a `Path`, to the `QuantumCircuit` of its `main`."""
    return to_qiskit(_text(source), language="lambdaq", **options)


def from_toy(source: Text, **options: Unpack[ReadOptions]) -> QuantumCircuit:
    """The toy language, as text or a `Path`, to a `QuantumCircuit`. Prints are left out."""
    return to_qiskit(_text(source), language="toy", **options)


def from_qasm2(source: Text, **options: Unpack[ReadOptions]) -> QuantumCircuit:
    """OpenQASM 2, as text or a `Path`, to a `QuantumCircuit`."""
    return to_qiskit(_text(source), language="qasm2", **options)


def from_qasm3(source: Text, **options: Unpack[ReadOptions]) -> QuantumCircuit:
    """OpenQASM 3, as text or a `Path`, to a `QuantumCircuit`."""
    return to_qiskit(_text(source), language="qasm3", **options)


def qasm2_ast(
    source: Text,
    *,
    save_source: bool = False,
    include_path: Folder | Sequence[Folder] = (),
    limits: Limits | Mapping[str, int] | None = None,
) -> dict[str, Any]:
    """OpenQASM 2, as text or a `Path`, to nuqasm2's dictionary."""
    from qbridge.languages.openqasm.v2.nuqasm2 import build_ast

    reading = start_reading({"include_path": include_path, "limits": limits})
    with reading.sources.locating(), headroom(reading.limits):
        return build_ast(open_source(source, reading), reading, save_source=save_source)


def qiskit_circuit(module: Module) -> QuantumCircuit:
    from qbridge.frameworks.qiskit.exporting.circuit import export_circuit

    with working_on(module):
        return export_circuit(without_variables(module))


def _text(source: Text) -> Text:
    if not isinstance(source, str | bytes | os.PathLike):
        raise SourceError(f"expected source text or a Path, not {type(source).__name__}")
    return source
