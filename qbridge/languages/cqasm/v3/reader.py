"""Reads cQASM 3, statement by statement."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qbridge.errors import ParseError, SourceError, did_you_mean, quoted
from qbridge.ir.builder import Builder
from qbridge.ir.instructions import Barrier, Delay, Reset, Verbatim
from qbridge.ir.module import Module
from qbridge.ir.walk import qubits_in
from qbridge.languages.cqasm.v3 import syntax
from qbridge.languages.cqasm.v3.expressions import Expressions, Kind
from qbridge.languages.cqasm.v3.gate_statements import gate_replays
from qbridge.languages.cqasm.v3.measurements import measurement_replay, place_bare_measurements
from qbridge.languages.cqasm.v3.operands import Registers
from qbridge.parsing.cache.statement_cache import Replay, Shortcut, Slots, StatementCache
from qbridge.parsing.grammar import Tree
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

_BLANK = " \t" + syntax.COMMENT_MARK
_DECLARATION = re.compile(r"(?:qu)?bits?\b|[qc]reg\b", re.IGNORECASE)


def read(source: Source, reading: Reading) -> Module:
    return _Reader(source, reading).read()


class _Reader:
    def __init__(self, source: Source, reading: Reading) -> None:
        self._source = source
        self._reading = reading
        self._builder = Builder(reading.limits, reading.sources)
        self._registers = Registers(self._builder, reading.lost)
        self._outline, self._unclosed = syntax.outline_of(source.text)
        self._symbols: dict[str, None] = {}
        self._begun = False
        self._bare_measure_at: int | None = None
        self._used_qubits: set[int] = set()
        self._instructions_seen = 0

    def read(self) -> Module:
        StatementCache(self._reading).run(self._outline, self._source.start, self._line)
        if not self._begun:
            raise _no_version("", self._source.start)
        if self._bare_measure_at is not None:
            place_bare_measurements(self._builder, self._registers, self._bare_measure_at)
        self._builder.parameters += self._symbols
        return self._builder.finish()

    def _line(self, begin: int, end: int, slots: Slots) -> Shortcut:
        code = self._outline[begin:end].lstrip(_BLANK)
        if not code:
            return _skip
        # A replay is told where its line starts, which is not its statement if a comment leads.
        leads, begin = begin == end - len(code), end - len(code)
        first, self._begun = not self._begun, True
        statements = self._parse(begin, begin + len(code.rstrip(_BLANK)), first)
        expressions = Expressions(slots, self._registers.declared, self._reading, self._symbols)
        replay: Shortcut = None
        for statement in statements:
            if first or statement.kind == "version":
                _check_version(statement, first, self._reading)
                first = False
            try:
                replay = self._statement(statement, expressions)
            except AlreadyReported:
                return _skip
        return replay if leads and len(statements) == 1 and expressions.used_every_slot else None

    def _parse(self, begin: int, end: int, first: bool) -> tuple[Tree, ...]:
        text, at = self._source.text[begin:end], self._source.start + begin
        if self._unclosed is not None and begin <= self._unclosed < end:
            comment = self._source.text[self._unclosed] == "/"
            raise ParseError(
                f"this {'comment' if comment else 'text'} is never closed",
                hint="end it with " + ("*/" if comment else "'''"),
                at=self._source.start + self._unclosed,
            )
        try:
            return syntax.GRAMMAR.parse("line", text, at, self._reading.limits).children
        except ParseError as error:
            if first and text.startswith("#"):
                self._begun = False
            elif first and not text.startswith("version"):
                raise _no_version(text, at) from None
            if _DECLARATION.match(text):
                self._reading.lost.names.update(re.findall(r"\w+", text[:200]))
            syntax.explain(error, text, at)
            raise

    def _statement(self, tree: Tree, expressions: Expressions) -> Shortcut:
        """Carry the statement out, and give the replay that does so for others of its shape."""
        builder, registers = self._builder, self._registers
        match tree.kind:
            case "version":
                return None
            case "declaration":
                registers.declare(tree)
                return None
            case "asm":
                name, raw = tree.children
                offset = self._source.start
                code = self._source.verbatim(raw.at + 3 - offset, raw.end - 3 - offset)
                builder.emit(Verbatim("asm", name.text, code, tree.at))
                return None
            case "gate":
                replay, quick = gate_replays(tree, builder, registers, expressions)
            case "measurement" | "bare_measure":
                replay = quick = measurement_replay(tree, builder, registers, expressions)
                if tree.kind == "bare_measure":
                    self._bare_measure_at = tree.at
            case _:
                replay = quick = self._control_replay(tree, expressions)
        replay(expressions.numerals, tree.at)
        return quick

    def _control_replay(self, tree: Tree, expressions: Expressions) -> Replay:
        """For reset, init, barrier and wait."""
        builder, kind = self._builder, tree.kind
        *times, last = tree.children
        cycles = [expressions.of_kind(each, Kind.INT, "a wait").compute for each in times]
        operand = self._registers.operand(last, "qubit", expressions)

        def replay(numerals: Sequence[str], at: int) -> bool:
            qubits = operand.select(numerals)
            builder.reserve(len(qubits), at)
            if kind == "reset":
                builder.body += [Reset(qubit, at) for qubit in qubits]
            elif kind == "barrier":
                builder.emit(Barrier(tuple(dict.fromkeys(qubits)), None, at))
            elif kind == "init":
                self._check_unused(qubits, operand.at)
                builder.emit(Barrier(tuple(dict.fromkeys(qubits)), None, at, "init"))
            elif (count := cycles[0](numerals)) < 0:
                raise SourceError(f"a wait cannot be negative, and this is {count}", at=times[0].at)
            else:
                builder.body += [Delay((qubit,), ((count, "cycle"),), at) for qubit in qubits]
            return True

        return replay

    def _check_unused(self, qubits: Sequence[int], at: int) -> None:
        recent = self._builder.body[self._instructions_seen :]
        self._instructions_seen += len(recent)
        self._used_qubits |= qubits_in(x for x in recent if not isinstance(x, Barrier | Delay))
        if used := self._used_qubits.intersection(qubits):
            raise SourceError(
                f"'init' comes after {quoted(self._registers.label(min(used)))} has been used",
                hint="use 'reset' to take a used qubit back to |0>",
                at=at,
            )


def _skip(numerals: Sequence[str], at: int) -> bool:
    return True


def _check_version(statement: Tree, first: bool, reading: Reading) -> None:
    if statement.kind != "version":
        reading.report(_no_version(statement.text, statement.at))
    elif not first:
        raise ParseError("the version statement must come first, and only once", at=statement.at)
    elif not re.fullmatch(r"0*3(\.0+)?", (number := statement.children[0]).text):
        raise SourceError(
            f"there is no cQASM version {quoted(number.text)}",
            hint="the versions are 3.0, and 1.0 to 1.2",
            at=number.at,
        )


def _no_version(text: str, at: int) -> ParseError:
    word = text[:40].split(" ")[0]
    return ParseError(
        "a cQASM program starts with its version statement",
        hint=did_you_mean(word, ["version"], "keywords") or "put 'version 3.0' before this",
        at=at,
    )
