"""Reads cQASM 1.0 to 1.2, and the dialects of the tools that write it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

from qbridge.errors import ParseError, QBridgeError, SourceError, UnsupportedError, quoted
from qbridge.ir.instructions import For, Verbatim
from qbridge.ir.module import Module
from qbridge.languages.cqasm.v1.cleanup.cleared_bits import without_idle_clears
from qbridge.languages.cqasm.v1.cleanup.unused_registers import without_unused
from qbridge.languages.cqasm.v1.evaluation.expressions import descendants
from qbridge.languages.cqasm.v1.evaluation.state import (
    Layout,
    RegisterTooSmall,
    State,
)
from qbridge.languages.cqasm.v1.statements.cached_bundles import replay_for
from qbridge.languages.cqasm.v1.statements.dispatch import Statements, check_statement
from qbridge.languages.cqasm.v1.statements.subcircuits import Jumps, Subcircuit, run_subcircuit
from qbridge.languages.cqasm.v1.syntax import outline, parse_statement
from qbridge.parsing.cache.statement_cache import Shortcut, Slots, StatementCache
from qbridge.parsing.grammar import Tree
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

_VERSION = re.compile(r"0*1(?:\.0*([012])(?:\.0+)*)?")
_PLAIN_INDEX = re.compile(r"\b[qQ]\[([0-9]{1,9})\]")
_PROGRAM_NAME = "ql.name"
"""OpenQL starts every file with this annotation, which is only a label."""


def read(source: Source, reading: Reading) -> Module:
    """Nearly always in one go; again only where the `Layout` turned out different."""
    text, layout = outline(source), Layout()
    while True:
        reader = _Reader(text, source.start, reading, layout)
        try:
            module = reader.read()
        except RegisterTooSmall as found:
            size = len(reader.state.qubits.indices)
            layout.size = max(found.needed, min(2 * size, reading.limits.qubits // 2))
        else:
            state = reader.state
            too_large = state.size_assumed and state.size_needed < len(state.qubits.indices)
            if not (too_large or state.layout_changed):
                return module
            layout.size = state.size_needed
        reading.raise_faults()


class _Reader:
    def __init__(self, text: str, start: int, reading: Reading, layout: Layout) -> None:
        self._text = text
        self._start = start
        self._reading = reading
        self.state = State(reading, layout, len(text))
        self._statements = Statements(self.state)
        self._cache = StatementCache(reading)
        self._minor_version: int | None = None
        self._in_header = True
        lowered = text.lower()
        self._has_variables = "var" in lowered and bool(re.search(r"\bvar\b", lowered))
        self._has_goto = "goto" in lowered and bool(re.search(r"\bgoto\b", lowered))
        self._held = [Subcircuit("", None, start)] if self._has_goto else []
        self._repeating = ExitStack()
        self._annotations: list[Verbatim] = []
        """No target keeps them, so they head the program only to be reported."""

    def read(self) -> Module:
        self._cache.run(self._text, self._start, self._statement)
        if self._minor_version is None:
            raise _no_version(self._start)
        if self._has_goto:
            self._reading.raise_faults()
            Jumps(self._statements, self._held).run()
        else:
            self._close_subcircuit()
        module = self.state.builder.finish()
        if self.state.clears_bits:
            module = replace(module, body=without_idle_clears(module.body))
        module = without_unused(module, len(self.state.bits.indices), self.state.size_assumed)
        return replace(
            module,
            body=(*self._annotations, *module.body) if self._annotations else module.body,
            depolarizing=self._statements.depolarizing,
            error_model_at=self._statements.error_model_at,
        )

    def _statement(self, begin: int, end: int, slots: Slots) -> Shortcut:
        text, at = self._text[begin:end], self._start + begin
        in_header = self._in_header
        try:
            whole = parse_statement(text, at, self._reading.limits)
            tree = whole.children[0]
            if in_header and self._header(tree):
                return None
        except QBridgeError as fault:
            if not in_header:
                raise
            # Without its header, every other statement would seem to have a fault too.
            self._reading.report(fault)
            self._reading.raise_faults()
        if "@" not in text:
            return self._in_body(tree, slots)
        self._annotations += _annotations_in(whole)
        self._in_body(tree, slots)
        return None  # A replay would skip the annotations, or take their numerals for operands.

    def _header(self, tree: Tree) -> bool:
        """Whether the statement is part of the header, which ends at the first that is not."""
        state = self.state
        if tree.kind == "version" and self._minor_version is None:
            number = tree.children[0]
            if not (found := _VERSION.fullmatch(number.text)):
                raise UnsupportedError(
                    f"there is no cQASM version {quoted(number.text)}",
                    hint="the versions are 1.0, 1.1, 1.2 and 3.0",
                    at=number.at,
                )
            self._minor_version = int(found[1] or 0)
            return True
        self._in_header = False
        if tree.kind == "qubits":
            self._minor_version = self._minor_version or 0
            size = self._statements.evaluator.integer(tree.children[0])
            if size < 1:
                raise SourceError(f"a program cannot have {size} qubits", at=tree.children[0].at)
            state.declare_registers(size, tree.children[0].at)
            return True
        if self._minor_version is None:
            raise _no_version(tree.at)
        indices = map(int, set(_PLAIN_INDEX.findall(self._text)))
        most = self._reading.limits.qubits
        state.size_assumed = True
        state.size_needed = max((index + 1 for index in indices if index < most), default=0)
        state.declare_registers(max(state.size_needed, state.layout.size), tree.at)
        return False

    def _in_body(self, tree: Tree, slots: Slots) -> Shortcut:
        if tree.kind in ("version", "qubits"):
            raise SourceError(
                f"'{tree.kind}' cannot stand here",
                hint="a program starts with 'version', then 'qubits', once each",
                at=tree.at,
            )
        if tree.kind == "subcircuit":
            self._open_subcircuit(tree)
            return None
        check_statement(tree, self._minor_version or 0)
        if self._held:
            self._held[-1].trees.append(tree)
            return None
        state = self.state
        if tree.kind in ("mapping", "variables"):
            self._forget_if_shadowing(tree)
        before, mark = (state.variable_uses, state.warnings), len(state.builder.body)
        # Whatever follows an endless loop is still checked.
        self._statements.flow.reachable = True
        self._statements.run(tree, tree.at)
        if tree.kind != "bundle" or before != (state.variable_uses, state.warnings):
            return None
        return replay_for(self._statements, tree, slots, state.builder.body[mark:])

    def _forget_if_shadowing(self, declaration: Tree) -> None:
        for name in (each.text.lower() for each in declaration.every("name")):
            if name in self.state.names or name.rstrip("0123456789") in ("q", "b"):
                self._cache.forget()

    def _open_subcircuit(self, tree: Tree) -> None:
        subcircuit = Subcircuit(tree.children[0].text.lower(), tree.child("expression"), tree.at)
        if not self._has_goto:
            self._close_subcircuit()
            subcircuit.count_repeats(self._statements.evaluator)
        if self._has_goto or (subcircuit.repeats > 1 and self._has_variables):
            self._cache.forget()
            self._held.append(subcircuit)
        elif subcircuit.repeats > 1:
            self._repeating.enter_context(self._repeated(subcircuit.repeats, tree.at))

    @contextmanager
    def _repeated(self, repeats: int, at: int) -> Iterator[None]:
        with self.state.builder.block(at) as block:
            yield
        if block:
            self.state.builder.emit(For(range(repeats), tuple(block), None, at))

    def _close_subcircuit(self) -> None:
        self._repeating.close()
        if self._held:
            try:
                with suppress(AlreadyReported):
                    run_subcircuit(self._statements, self._held.pop())
            except QBridgeError as fault:
                self._reading.report(fault)


def _annotations_in(statement: Tree) -> Iterator[Verbatim]:
    for each in descendants(statement):
        if each.kind == "annotation":
            name = ".".join(label.text for label in each.every("label"))
            if name.lower() != _PROGRAM_NAME:
                yield Verbatim("cqasm1", name, each.text, each.at)


def _no_version(at: int) -> ParseError:
    return ParseError("a cQASM 1 program starts with 'version 1.0' and 'qubits N'", at=at)
