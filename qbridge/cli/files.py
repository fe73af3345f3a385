"""What the command line reads and writes: the languages, QPY and Cirq's JSON."""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from qbridge.api import languages
from qbridge.api.arguments.forms import read_source, start_reading, to_module
from qbridge.api.program import Program
from qbridge.cli.options import reader_keywords
from qbridge.cli.terminal import STANDARD_STREAM, display_name, highlighted
from qbridge.errors import ParseError, SourceError, printable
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
        from qbridge.cli.saved_circuits import read_qpy

        return Program(to_module(read_qpy(data), None, options, variables=True))
    text = decode(data)
    if _CIRQ_JSON.match(text):
        from qbridge.cli.saved_circuits import read_cirq_json

        circuit = read_cirq_json(text, display_name(file), given["limits"])
        return Program(to_module(circuit, None, options, variables=True))
    reading = start_reading(options)
    reading.check_only = check_only
    reading.undefined_are_free = bool(given.get("parameters"))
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


def write(data: bytes, output: Path | None, language: str = "") -> None:
    """In a terminal, text in a known `language` is coloured."""
    if output is not None and str(output) != STANDARD_STREAM:
        from qbridge.api.writing.text import replace_file

        replace_file(output, data)
    elif sys.stdout.isatty():
        # Kept back-end text may hold anything.
        lines = data.decode(errors="replace").expandtabs().split("\n")
        click.echo(highlighted("\n".join(map(printable, lines)), language), nl=False)
    else:
        sys.stdout.buffer.write(data)
    sys.stdout.flush()


def written(program: Program, file_format: str, *, all_gates: bool) -> bytes:
    from qbridge.api.writing.text import dumps
    from qbridge.cli import saved_circuits

    if file_format == "qpy":
        return saved_circuits.write_qpy(program)
    if file_format == "cirq":
        return saved_circuits.write_cirq_json(program)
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
