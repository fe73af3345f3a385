"""Takes a circuit in any form (text, a file, a Program, a Qiskit or Cirq circuit) to the IR."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

from qbridge.api import languages
from qbridge.api.arguments.fragments import as_circuit
from qbridge.api.arguments.inputs import as_inputs, bind_remaining_inputs
from qbridge.api.exporting import without_variables, working_on
from qbridge.api.program import Program
from qbridge.errors import NOWHERE, QBridgeError, SourceError, did_you_mean, quoted
from qbridge.frameworks.lazy_types import is_instance
from qbridge.interpreter_settings import headroom
from qbridge.ir.instructions import Apply
from qbridge.ir.module import Module
from qbridge.ir.variables import missing_input
from qbridge.limits import Limits, as_limits
from qbridge.parsing.decoding import decode
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

if TYPE_CHECKING:
    import cirq
    from qiskit import QuantumCircuit

Text: TypeAlias = str | bytes | os.PathLike[str]
Circuit: TypeAlias = "Program | QuantumCircuit | cirq.AbstractCircuit | Text | Mapping[str, Any]"
Folder: TypeAlias = str | os.PathLike[str]

_FILE_NAME = re.compile(r"[^\n;=]{1,250}\.[A-Za-z][A-Za-z0-9]{0,7}")


class ReadOptions(TypedDict, total=False):
    """The keywords that readers take."""

    include_path: Folder | Sequence[Folder]
    externs: Mapping[str, Callable[..., Any]] | None
    gates: Mapping[str, Any] | None
    angle_unit: Literal["radians", "turns"]
    dialect: str | None
    inputs: Mapping[Any, Any] | None
    limits: Limits | Mapping[str, int] | None


def to_module(
    circuit: Circuit,
    language: str | None = None,
    options: ReadOptions | None = None,
    *,
    to_run: bool = False,
    parameters: Any = None,
    variables: bool = False,
    qubit_order: Any = None,
) -> Module:
    """The circuit's IR, with its typed variables lowered to plain bits unless `variables`.

    If the caller has `parameters` to bind, the names that cQASM leaves undefined are free symbols.
    `qubit_order` gives the wires of a Cirq circuit, and is ignored for any other.
    """
    module = _as_written(circuit, language, options, to_run, parameters is not None, qubit_order)
    if parameters is not None:
        _ask_for_named_inputs(module, parameters)
    return module if variables else without_variables(module)


def _ask_for_named_inputs(module: Module, parameters: Any) -> None:
    """An input that is no symbol cannot be bound later, even if nothing reads it.

    The error makes `parameter_inputs` read the program again, with the value.
    """
    is_sweep = isinstance(parameters, list | tuple) and parameters
    point = parameters[0] if is_sweep else parameters
    named = {getattr(key, "name", key) for key in point} if isinstance(point, Mapping) else ()
    if elements := [
        each.name + "[0]" * len(each.type.shape)
        for each in module.bit_registers
        if each.role == "input" and each.type and each.name in named
        if each.name not in module.parameter_types
    ]:
        raise missing_input(elements, NOWHERE)


def _as_written(
    circuit: Circuit,
    language: str | None,
    options: ReadOptions | None,
    to_run: bool,
    binds_later: bool,
    qubit_order: Any,
) -> Module:
    if isinstance(circuit, Program) and not options:
        return circuit._module
    reading = start_reading(options or {})
    reading.undefined_are_free = binds_later
    if isinstance(circuit, Program):
        limited = (options or {}).get("limits") is not None
        module = replace(circuit._module, limits=reading.limits) if limited else circuit._module
        with working_on(module):
            return bind_remaining_inputs(module, reading)
    with headroom(reading.limits), reading.sources.locating():
        if isinstance(circuit, str | bytes | os.PathLike):
            return read_source(open_source(circuit, reading), language, reading)
        module = _import(as_circuit(circuit, qubit_order), reading, to_run, qubit_order)
        return module if isinstance(circuit, Mapping) else bind_remaining_inputs(module, reading)


def synthesise(operation: Apply) -> Sequence[Apply]:
    """Qiskit's synthesis, imported only if a gate needs it."""
    from qbridge.frameworks.qiskit import synthesis

    return synthesis.synthesise(operation)


def start_reading(options: ReadOptions) -> Reading:
    for name in options.keys() - ReadOptions.__annotations__.keys():
        hint = did_you_mean(name, ReadOptions.__annotations__)
        raise TypeError(f"unexpected keyword argument {name!r}" + (f": {hint}" if hint else ""))
    folders = options.get("include_path") or ()
    reading = Reading(
        limits=as_limits(options.get("limits")),
        include_path=tuple(
            map(Path, [folders] if isinstance(folders, str | os.PathLike) else folders)
        ),
        externs=options.get("externs") or {},
        inputs=as_inputs(options.get("inputs")),
        angle_unit=options.get("angle_unit", "radians"),
        dialect=options.get("dialect"),
    )
    if reading.dialect is not None:
        from qbridge.languages.openqasm.dialects.choice import named

        named(reading.dialect)
    if reading.angle_unit not in ("radians", "turns"):
        raise SourceError(f"angle_unit is 'radians' or 'turns', not {reading.angle_unit!r}")
    if given := options.get("gates"):
        from qbridge.api.arguments.gate_functions import user_gates

        reading.gates = user_gates(given)
    return reading


def open_source(source: Text, reading: Reading) -> Source:
    if isinstance(source, os.PathLike):
        return reading.add_file(Path(source))
    if isinstance(source, bytes):
        return reading.add_text(decode(source))
    if not isinstance(source, str):
        raise SourceError(f"expected source text or a Path, not {type(source).__name__}")
    if _FILE_NAME.fullmatch(source) and not re.search(
        r"^(?i:version) |^\s*(?:// |#|--)|\[", source
    ):
        raise SourceError(
            f"{quoted(source)} looks like a file name, but a str is read as source text",
            hint=f"pass pathlib.Path({source!r})",
        )
    return reading.add_text(source)


def read_source(source: Source, language: str | None, reading: Reading) -> Module:
    detected = languages.detect(source, language)
    try:
        module = replace(detected.read(source, reading), language=detected.name)
    except QBridgeError as fault:
        reading.report(fault)
    reading.raise_faults()
    module = bind_remaining_inputs(module, reading)
    if not reading.gates:
        return module
    from qbridge.api.arguments.gate_functions import with_functions_called

    return with_functions_called(module, reading.gates)


def is_qiskit_circuit(circuit: object) -> bool:
    """Without importing Qiskit: whoever holds one of its circuits has imported it."""
    return is_instance(circuit, "qiskit", "QuantumCircuit")


def is_cirq_circuit(circuit: object) -> bool:
    return is_instance(circuit, "cirq", "AbstractCircuit")


def _import(circuit: Any, reading: Reading, to_run: bool, qubit_order: Any) -> Module:
    if is_qiskit_circuit(circuit):
        from qbridge.frameworks.qiskit.importing.circuit import import_circuit as from_qiskit

        module = from_qiskit(circuit, reading.limits, numbered=True)
        return replace(module, framework_qubits=tuple(circuit.qubits))
    if is_cirq_circuit(circuit):
        from qbridge.frameworks.cirq.importing.circuit import import_circuit as from_cirq

        return from_cirq(
            circuit, reading.limits, numbered=True, to_run=to_run, qubit_order=qubit_order
        )
    if isinstance(circuit, Mapping) and "c_sect" in circuit:
        from qbridge.languages.openqasm.v2.nuqasm2 import ast_to_source

        return read_source(reading.add_text(ast_to_source(circuit), name="<ast>"), "qasm2", reading)
    kind, package = type(circuit).__name__, type(circuit).__module__.partition(".")[0]
    if kind.endswith(("Circuit", "Program")):
        raise SourceError(
            f"qbridge does not take a {kind} of {package}",
            hint="pass its OpenQASM text, or convert it to Qiskit or Cirq"
            + " with stimcirq" * (package == "stim"),
        )
    raise SourceError(
        f"a {kind} is not a circuit",
        hint="pass a Program, a Qiskit or Cirq circuit, gate or operations, a Path or source text",
    )
