"""Reads and writes the two frameworks' own files: Qiskit's QPY and Cirq's JSON."""

from __future__ import annotations

import io
import json
import re
from itertools import islice
from typing import Any

from qbridge.api.arguments.forms import is_cirq_circuit
from qbridge.api.conversion import to_cirq, to_qiskit
from qbridge.api.program import Program
from qbridge.errors import ParseError, QBridgeError, SourceError, UnsupportedError, counted
from qbridge.interpreter_settings import headroom
from qbridge.limits import Limits
from qbridge.positions import Source, SourceMap

_STRING_OR_BRACE = re.compile(r'"(?:[^"\\]|\\.)*+"|\{')


def read_qpy(data: bytes) -> Any:
    from qiskit import qpy

    try:
        circuits = qpy.load(io.BytesIO(data))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged file fails in many ways, even by a panic in Rust.
        # What follows is a backtrace of Qiskit's parser.
        reason = re.split(r"\n|\\n", str(error))[0].strip("\"' :")
        raise SourceError(
            f"Qiskit cannot read this QPY file: {reason or type(error).__name__}",
            hint="it may be cut short, or come from a newer Qiskit",
        ) from None
    if len(circuits) != 1:
        raise UnsupportedError(
            f"this QPY file holds {counted(len(circuits), 'circuit')}",
            hint="save each circuit in a file of its own",
        )
    return circuits[0]


def write_qpy(program: Program) -> bytes:
    from qiskit import qpy

    from qbridge.frameworks.qiskit.round_trip.qpy_files import for_qpy
    from qbridge.passes.losses.declarations import QPY
    from qbridge.passes.losses.reporting import without_losses

    buffer = io.BytesIO()
    qpy.dump(for_qpy(to_qiskit(Program(without_losses(program._module, QPY, "QPY")))), buffer)
    return buffer.getvalue()


def read_cirq_json(text: str, name: str, limits: Limits) -> Any:
    """An error points at the JSON object that caused it."""
    from qbridge.frameworks.cirq.json_format import Reader, UnknownTypeError

    sources, reader = SourceMap(), Reader(limits)
    sources.sources.append(Source(text, text, name=name))
    with sources.locating(), headroom(limits):
        try:
            circuit = reader.build(json.loads(text))
        except ValueError as error:
            reason, at = getattr(error, "msg", error), getattr(error, "pos", 0)
            raise ParseError(f"Cirq cannot read this JSON file: {reason}", at=at) from None
        except QBridgeError as error:
            braces = (each.start() for each in _STRING_OR_BRACE.finditer(text) if each[0] == "{")
            error._at = next(islice(braces, reader.failed_object, None), 0)
            if isinstance(error, UnknownTypeError):
                message = f"the type {error.message[:60]!r} is not a part of Cirq's circuits"
                hint = "load the file in Python with its own library, and pass the circuit"
                raise UnsupportedError(message, hint=hint, at=error._at) from None
            raise
        if not is_cirq_circuit(circuit):
            raise SourceError(
                f"this JSON file holds a {type(circuit).__name__}, not a circuit", at=0
            )
    return circuit


def write_cirq_json(program: Program) -> bytes:
    import cirq

    circuit = to_cirq(program)
    try:
        return f"{cirq.to_json(circuit)}\n".encode()
    except (TypeError, ValueError) as error:
        raise UnsupportedError(
            f"Cirq's JSON cannot hold this circuit: {error}",
            hint="call qbridge.to_cirq from Python, or write OpenQASM 3",
        ) from None
