"""What the command line reads and writes: the languages, QPY and Cirq's JSON."""

from __future__ import annotations

import io
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qbridge.api import languages
from qbridge.api.conversion import to_cirq, to_qiskit
from qbridge.api.forms import is_cirq_circuit, read_source, start_reading, to_module
from qbridge.api.program import Program
from qbridge.api.writing import dumps, replace_file
from qbridge.cli.options import reader_keywords
from qbridge.cli.terminal import STANDARD_STREAM, display_name
from qbridge.errors import ParseError, SourceError, UnsupportedError, counted, printable
from qbridge.interpreter_settings import headroom
from qbridge.limits import Limits, check
from qbridge.parsing.decoding import decode, read_bytes
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

FORMATS = (*sorted(languages.LANGUAGES), "qpy", "cirq")

_SAVED_CIRCUITS = {".qpy": "qpy", ".json": "cirq"}
_CIRQ_JSON = re.compile(r'\s*+[{\[][\s{]*+"cirq_type"')


def format_of(path: Path) -> str | None:
    language = languages.by_extension(path)
    return language.name if language else _SAVED_CIRCUITS.get(path.suffix.lower())


def read_program(file: str, given: Mapping[str, Any], *, check_only: bool = False) -> Program:
    return parse(_bytes_of(file, given["limits"]), file, given, check_only=check_only)


def parse(data: bytes, file: str, given: Mapping[str, Any], *, check_only: bool = False) -> Program:
    options = reader_keywords(given)
    if data.startswith(b"QISKIT"):
        return Program(to_module(_from_qpy(data), None, options))
    text = decode(data)
    if _CIRQ_JSON.match(text):
        return Program(to_module(_from_cirq_json(text), None, options))
    reading = start_reading(options)
    reading.check_only = check_only
    with reading.sources.locating(), headroom(reading.limits):
        return Program(read_source(_added(text, file, reading), given["language"], reading))


def read_ast(file: str, given: Mapping[str, Any], *, save_source: bool) -> dict[str, Any]:
    from qbridge.languages.openqasm.v2.nuqasm2 import build_ast

    reading = start_reading(reader_keywords(given))
    with reading.sources.locating(), headroom(reading.limits):
        source = _added(decode(_bytes_of(file, reading.limits)), file, reading)
        try:
            languages.detect(source, "qasm2")
        except ParseError as fault:
            # The hint names an option that `ast` does not have.
            fault.hint = fault.hint and "convert it first, with: qbridge convert --to qasm2"
            raise
        return build_ast(source, reading, save_source=save_source)


def write(data: bytes, output: Path | None) -> None:
    if output is not None and str(output) != STANDARD_STREAM:
        replace_file(output, data)
    elif sys.stdout.isatty():
        # Kept back-end text may hold anything.
        lines = data.decode(errors="replace").expandtabs().split("\n")
        sys.stdout.write("\n".join(map(printable, lines)))
    else:
        sys.stdout.buffer.write(data)
    sys.stdout.flush()


def written(program: Program, file_format: str, *, all_gates: bool) -> bytes:
    if file_format == "qpy":
        from qiskit import qpy

        buffer = io.BytesIO()
        qpy.dump(to_qiskit(program), buffer)
        return buffer.getvalue()
    if file_format == "cirq":
        import cirq

        circuit = to_cirq(program)
        try:
            return f"{cirq.to_json(circuit)}\n".encode()
        except (TypeError, ValueError) as error:
            raise UnsupportedError(
                f"Cirq's JSON cannot hold this circuit: {error}",
                hint="call qbridge.to_cirq from Python, or write OpenQASM 3",
            ) from None
    return dumps(program, file_format, all_gates=all_gates).encode()


def _bytes_of(file: str, limits: Limits) -> bytes:
    if file != STANDARD_STREAM:
        return read_bytes(Path(file), limits)
    if sys.stdin is None:
        raise SourceError("cannot read standard input: it is closed")
    data = sys.stdin.buffer.read(limits.source_size + 1)
    check(limits, "source_size", len(data))
    return data


def _added(text: str, file: str, reading: Reading) -> Source:
    path = None if file == STANDARD_STREAM else Path(file)
    return reading.add_text(text, path, display_name(file))


def _from_qpy(data: bytes) -> Any:
    from qiskit import qpy

    try:
        circuits = qpy.load(io.BytesIO(data))
    except Exception as error:  # a damaged file fails in many ways
        # What follows is a backtrace of Qiskit's parser.
        reason = re.split(r"\n|\\n", str(error))[0].strip("\"' :")
        raise SourceError(
            f"Qiskit cannot read this QPY file: {reason}",
            hint="it may be cut short, or come from a newer Qiskit",
        ) from None
    if len(circuits) != 1:
        raise UnsupportedError(
            f"this QPY file holds {counted(len(circuits), 'circuit')}",
            hint="save each circuit in a file of its own",
        )
    return circuits[0]


def _from_cirq_json(text: str) -> Any:
    import json

    import cirq

    try:
        json.loads(text, object_hook=_refuse_formulas_as_text)
        circuit = cirq.read_json(json_text=text)
    except SourceError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise SourceError(f"Cirq cannot read this JSON file: {error}") from None
    if not is_cirq_circuit(circuit):
        raise SourceError(f"this JSON file holds a {type(circuit).__name__}, not a circuit")
    return circuit


def _refuse_formulas_as_text(node: dict[str, Any]) -> dict[str, Any]:
    """SymPy would evaluate a string operand as Python. Cirq itself never writes one."""
    if _is_formula(node) and node["cirq_type"] != "sympy.Symbol":
        operands = [value for key, value in node.items() if key != "cirq_type"]
        if not _is_operand(operands):
            raise SourceError("this JSON file has text where a formula's operand belongs")
    return node


def _is_formula(value: object) -> bool:
    return isinstance(value, dict) and str(value.get("cirq_type")).startswith("sympy.")


def _is_operand(value: object) -> bool:
    if isinstance(value, list):
        return all(map(_is_operand, value))
    return isinstance(value, int | float) or _is_formula(value)
