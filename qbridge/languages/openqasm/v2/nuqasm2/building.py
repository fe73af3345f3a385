"""From OpenQASM 2 to nuqasm2's dictionary. It checks syntax and follows includes, and no more."""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeAlias

from qbridge.errors import QBridgeError, SourceError
from qbridge.languages.openqasm.v2.library import LIBRARY_FILE
from qbridge.languages.openqasm.v2.nuqasm2.types import ASTType
from qbridge.languages.openqasm.v2.syntax import HIDDEN, Qasm2Text
from qbridge.limits import check
from qbridge.parsing.braced_text import Piece
from qbridge.parsing.cache.statement_cache import StatementCache
from qbridge.parsing.grammar import Tree
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

Entry: TypeAlias = dict[str, Any]

_STEPS_A_FILE = 10_000


def build_ast(source: Source, reading: Reading, *, save_source: bool) -> dict[str, Any]:
    started = datetime.now().isoformat()
    unit = _Unit(reading, save_source)
    try:
        _File(unit, source).read()
    except QBridgeError as fault:
        reading.report(fault)
    reading.raise_faults()
    return {
        "t_sect": {
            "name": "main",
            "filepaths": [each.name or "<text>" for each in unit.sources],
            "datetime_start": started,
            "datetime_finish": datetime.now().isoformat(),
        },
        "c_sect": unit.code,
        "g_sect": unit.gates,
        "s_sect": [
            {"filenum": number, "source": _lines(each)}
            for number, each in enumerate(unit.sources if save_source else ())
        ],
    }


class _Unit:
    """What has been found in the program and its includes."""

    def __init__(self, reading: Reading, save_source: bool) -> None:
        self.reading = reading
        self.save_source = save_source
        self.sources: list[Source] = []
        self.code: list[Entry] = []
        self.gates: list[Entry] = []
        self.used: set[str] = set()


class _File:
    def __init__(self, unit: _Unit, source: Source) -> None:
        self._unit = unit
        self._source = source
        self._number = len(unit.sources)
        unit.sources.append(source)
        self._text = Qasm2Text(source, unit.reading)
        self._comments = deque(
            found.span() for found in HIDDEN.finditer(source.text) if not found.lastindex
        )
        self._line_ends: list[int] = []
        end = -1
        while (end := source.text.find("\n", end + 1)) >= 0:
            self._line_ends.append(end)

    def read(self) -> None:
        self._text.run(StatementCache(self._unit.reading), self._statement)
        self._add_comments(len(self._source.text))

    def _statement(self, piece: Piece) -> None:
        tree = self._text.statement(piece)
        self._add_comments(piece.begin)
        entry = self._entry(piece.begin, self._tidied(piece))
        if tree.kind in ("gate", "opaque"):
            while self._comments and self._comments[0][0] < piece.end:
                self._comments.popleft()
            self._unit.gates.append(entry)
            entry |= self._definition(tree, piece)
        else:
            self._unit.code.append(entry)
            entry |= self._fields(tree)
            self._unit.used.add(entry.get("op", ""))
            self._add_comments(piece.end)
        if comment := self._comment_after(piece.end):
            entry["eol_comment"] = comment
        if tree.kind == "include":
            self._include(entry["include"], tree.children[0].at)

    def _fields(self, tree: Tree) -> Entry:
        first = tree.children[0] if tree.children else tree
        match tree.kind:
            case "version":
                return {"type": ASTType.DECLARATION_QASM_2_0}
            case "include":
                return {"type": ASTType.INCLUDE, "include": self._text.content(first)}
            case "qreg" | "creg":
                return {
                    "type": ASTType[tree.kind.upper()],
                    f"{tree.kind}_name": first.text,
                    f"{tree.kind}_num": tree.children[1].text,
                }
            case "measure":
                qubit, bit = self._operands(tree)
                return {"type": ASTType.MEASURE, "source_reg": qubit, "target_reg": bit}
            case "barrier":
                return {"type": ASTType.BARRIER, "reg_list": self._operands(tree)}
            case "if":
                return {
                    "type": ASTType.CTL_2,
                    "ctl": "if",
                    "expression_op": "==",
                    "expression_param_list": [first.text, tree.children[1].text],
                    **self._operation(tree.children[2]),
                }
        return {"type": ASTType.OP, **self._operation(tree)}

    def _operation(self, tree: Tree, prefix: str = "") -> Entry:
        arguments = tree.child("arguments")
        parameters = (
            [" ".join(self._words(each)) for each in arguments.children] if arguments else []
        )
        return {
            "op": tree.children[0].text if tree.kind == "application" else tree.kind,
            f"{prefix}param_list": parameters or None,
            f"{prefix}reg_list": self._operands(tree),
        }

    def _definition(self, tree: Tree, piece: Piece) -> Entry:
        name, *parameters, qubits = tree.children
        operations: list[Entry] = []
        raw: list[str] = []

        def read_piece(inner: Piece) -> None:
            operations.append(self._operation(self._text.statement(inner, in_gate=True), "op_"))
            raw.append(_tidied(self._text.code[inner.begin : inner.end]))

        if tree.kind == "gate":
            self._text.run(StatementCache(self._unit.reading), read_piece, piece)
        entry: Entry = {
            "gate_name": name.text + "".join("".join(self._words(each)) for each in parameters),
            "gate_param_list": [qubit.text for qubit in qubits.children],
            "gate_ops_list": operations,
            "gate_ops_raw_list": raw,
        }
        if tree.kind == "opaque":
            entry["opaque"] = True
        if name.text in self._unit.used:
            # Line numbers cannot always tell which uses of the name mean the library's gate.
            entry["c_sect_index"] = len(self._unit.code)
        return entry

    def _include(self, name: str, at: int) -> None:
        reading = self._unit.reading
        if name == LIBRARY_FILE and reading.find_include(name, self._source, at) is None:
            check(reading.limits, "steps", _STEPS_A_FILE * len(self._unit.sources), at)
            _File(self._unit, reading.add_file(_shipped_library(at), at)).read()
            return
        with reading.including(name, self._source, at) as source:
            _File(self._unit, source).read()

    def _add_comments(self, before: int) -> None:
        while self._comments and self._comments[0][0] < before:
            begin, end = self._comments.popleft()
            entry = self._entry(begin, self._source.verbatim(begin, end).strip())
            self._unit.code.append({**entry, "type": ASTType.COMMENT})

    def _comment_after(self, index: int) -> str | None:
        """The comment that ends the line, if no other statement stands before it."""
        if not self._comments or self._line(self._comments[0][0]) != self._line(index):
            return None
        begin, end = self._comments[0]
        if any(self._source.text[between] not in " \t;" for between in range(index, begin)):
            return None
        self._comments.popleft()
        return self._source.verbatim(begin, end).strip()

    def _entry(self, index: int, source: str) -> Entry:
        return {
            "filenum": self._number,
            "linenum": self._line(index),
            "source": source if self._unit.save_source else None,
        }

    def _line(self, index: int) -> int:
        return bisect_left(self._line_ends, index)

    def _tidied(self, piece: Piece) -> str:
        return _tidied(self._source.verbatim(piece.begin, piece.end))

    def _operands(self, tree: Tree) -> list[str]:
        operands = self._text.with_elements_parsed(tree).every("operand")
        return ["".join(self._words(operand)) for operand in operands]

    def _words(self, tree: Tree) -> list[str]:
        start = self._source.start
        return self._text.code[tree.at - start : tree.end - start].split()


def _tidied(text: str) -> str:
    """On one line, and without the spaces that nuqasm2 drops."""
    joined = " ".join(filter(None, map(str.strip, text.split("\n"))))
    return joined.replace(", ", ",").replace(" ;", ";")


def _lines(source: Source) -> list[str]:
    return [line.strip() for line in source.original.removesuffix("\n").split("\n")]


def _shipped_library(at: int) -> Path:
    """Qiskit's copy, found without importing Qiskit."""
    spec = find_spec("qiskit")
    for folder in (spec.submodule_search_locations if spec else None) or ():
        if (path := Path(folder, "qasm", "libs", LIBRARY_FILE)).is_file():
            return path
    raise SourceError(
        f"cannot find '{LIBRARY_FILE}'",
        hint="put it beside the program's file, or add its folder to include_path",
        at=at,
    )
