"""Reads OpenQASM 2: its includes and declarations. `operations` reads the other statements."""

from __future__ import annotations

import re

from qbridge.errors import SourceError, counted, quoted
from qbridge.ir.builder import Builder
from qbridge.ir.gates import DefinedGate, Gate, OpaqueGate
from qbridge.ir.instructions import Apply, Reset
from qbridge.ir.module import Module
from qbridge.languages.openqasm.dialects.choice import Choice
from qbridge.languages.openqasm.v2 import extensions
from qbridge.languages.openqasm.v2.library import DELAY, LIBRARY, LIBRARY_FILE
from qbridge.languages.openqasm.v2.operations import Operations, Signature
from qbridge.languages.openqasm.v2.replays import Replays
from qbridge.languages.openqasm.v2.strictness import report_liberties
from qbridge.languages.openqasm.v2.symbols import Declared, Symbols
from qbridge.languages.openqasm.v2.syntax import KEYWORDS, Qasm2Text
from qbridge.limits import check
from qbridge.parsing import numerals
from qbridge.parsing.braced_text import Piece
from qbridge.parsing.cache.statement_cache import Shortcut, StatementCache
from qbridge.parsing.grammar import Tree
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

_HEADING = re.compile(r"gate\s++([A-Za-z_]\w*+)(.*)", re.ASCII | re.DOTALL)


def read(source: Source, reading: Reading) -> Module:
    choice = Choice(source.text, 2, reading)
    reader = _Reader(reading, choice)
    reader.read_source(source)
    choice.warn_of_guesses(LIBRARY, LIBRARY_FILE)
    return reader.builder.finish()


class _Reader:
    def __init__(self, reading: Reading, choice: Choice) -> None:
        self.builder = Builder(reading.limits, reading.sources)
        self._reading = reading
        self._symbols = Symbols(reading.gates, reading.lost, choice)
        self._choice = choice
        self._operations = Operations(self.builder, self._symbols)
        self._replays = Replays(self.builder, self._symbols, self._operations)
        self._extensions = extensions.Extensions(self.builder, self._symbols, self._operations)
        self._cache = StatementCache(reading)
        self._body_cache = StatementCache(reading)
        self._signatures: dict[str, Signature] = {}
        """By the text between a definition's name and its body, which exporters repeat."""
        self._depths: dict[Gate, int] = {}

    def read_source(self, source: Source, *, is_included: bool = False) -> None:
        text = Qasm2Text(source, self._reading, vendors=self._choice.allows_extensions)
        if not self._choice.allows_extensions:
            report_liberties(text, self._reading, is_included=is_included)

        def read_piece(piece: Piece) -> Shortcut:
            try:
                return self._statement(text, piece)
            except SourceError:
                self._symbols.excuse(text.code[piece.begin : piece.end])
                raise

        text.run(self._cache, read_piece)

    def _statement(self, text: Qasm2Text, piece: Piece) -> Shortcut:
        if repeated := self._repeated_heading(text, piece):
            self._declare_gate(*repeated, text, piece)
            return None
        tree = text.statement(piece)
        match tree.kind:
            case "version":
                pass
            case "include":
                self._include(tree.children[0], text)
            case "qreg" | "creg":
                self._declare_register(tree)
            case "gate" | "opaque":
                self._symbols.claim(tree.children[0])
                signature = _signature(tree)
                if piece.brace is not None:
                    begin = tree.children[0].end - text.source.start
                    self._signatures[text.code[begin : piece.brace]] = signature
                self._declare_gate(tree.children[0], signature, text, piece)
            case "barrier" if tree.child("elements"):
                if not self._replays.read_long_barrier(tree):
                    self._operations.read(text.with_elements_parsed(tree))
            case kind if kind in extensions.KINDS:
                if kind == "guarded":
                    *test, operation = tree.children
                    tree = tree._replace(children=(*test, text.with_elements_parsed(operation)))
                return self._extensions.read(tree, piece.slots)
            case _:
                return self._operation(tree, piece, None)
        return None

    def _operation(self, tree: Tree, piece: Piece, inside: Signature | None) -> Shortcut:
        return self._replays.shortcut(
            tree, self._operations.read(tree, inside), piece.slots, inside
        )

    def _repeated_heading(self, text: Qasm2Text, piece: Piece) -> tuple[Tree, Signature] | None:
        """The name and signature of a definition whose heading the grammar has seen before."""
        if piece.brace is None or not StatementCache.enabled:
            return None
        found = _HEADING.fullmatch(text.code, piece.begin, piece.brace)
        known = self._signatures.get(found[2]) if found and found[1] not in KEYWORDS else None
        if not found or not known or not text.is_closed(piece):
            return None
        start = text.source.start
        name = Tree("name", start + found.start(1), start + found.end(1), (), text.code, start)
        self._symbols.claim(name)
        return name, known._replace(name=found[1])

    def _include(self, string: Tree, text: Qasm2Text) -> None:
        name = text.content(string)
        if name == LIBRARY_FILE:
            self._symbols.include_library()
            return
        if self._choice.built_in_include(name) is not None:
            return
        if name == "stdgates.inc" and not self._reading.find_include(name, text.source, string.at):
            self._symbols.include_library()
            raise SourceError(
                f"{quoted(name)} is the library of OpenQASM 3",
                hint=f"""include "{LIBRARY_FILE}", or start the program with 'OPENQASM 3.0;'""",
                at=string.at,
            )
        with self._reading.including(name, text.source, string.at) as source:
            self.read_source(source, is_included=True)

    def _declare_register(self, tree: Tree) -> None:
        name, number = tree.children
        size = numerals.integer(number.text, self._reading.limits, number.at)
        self._symbols.claim(name)
        if tree.kind == "qreg":
            declared = Declared("qreg", tuple(self.builder.add_qubits(name.text, size, number.at)))
        else:
            declared = Declared("creg", tuple(self.builder.add_bits(name.text, size, number.at)))
        self._symbols.registers[name.text] = declared

    def _declare_gate(
        self, name: Tree, signature: Signature, text: Qasm2Text, piece: Piece
    ) -> None:
        self._choice.refuse_late_definition(name.text, name.at)
        hides_a_gate = name.text in self._symbols.gates
        if piece.brace is not None:
            gate: Gate = self._defined(signature, text, piece, name.at)
        else:
            gate = self._opaque(signature, name.at)
        does_nothing = not gate.body if isinstance(gate, DefinedGate) else type(gate) is OpaqueGate
        if (name.text, gate.num_parameters, gate.num_qubits) == (DELAY, 1, 1) and does_nothing:
            self._symbols.delay = gate
        if hides_a_gate:
            self._cache.forget()
            self._body_cache.forget()
        self._symbols.gates[name.text] = gate

    def _defined(self, signature: Signature, text: Qasm2Text, owner: Piece, at: int) -> DefinedGate:
        def read_piece(piece: Piece) -> Shortcut:
            tree = text.with_elements_parsed(text.statement(piece, in_gate=True))
            if tree.kind in extensions.KINDS:
                return self._extensions.read(tree, piece.slots, signature)
            return self._operation(tree, piece, signature)

        # A replay would take a call of the gate itself for one of the gate that it hides.
        hides_a_gate = signature.name in self._symbols.gates
        cache = StatementCache(self._reading) if hides_a_gate else self._body_cache
        self._replays.enter(signature)
        with self.builder.block(at) as body:
            text.run(cache, read_piece, owner)
        name, parameters, qubits = signature
        gate = DefinedGate(name, len(qubits), tuple(parameters), tuple(body))
        if Reset in map(type, body):
            self._symbols.resetting.add(gate)
        called = [self._depths.get(each.gate, 0) for each in body if isinstance(each, Apply)]
        self._depths[gate] = 1 + max(called, default=0)
        check(self._reading.limits, "nesting", self._depths[gate], at)
        return gate

    def _opaque(self, signature: Signature, at: int) -> Gate:
        """The caller's gate of that name, if there is one."""
        declared = OpaqueGate(signature.name, len(signature.qubits), len(signature.parameters))
        gate = self._symbols.given.get(signature.name, declared)
        vendors = self._choice.dialect.gates.get(signature.name)
        if gate is declared and vendors is not None and not callable(vendors):
            # A vendor's file may declare its machine's gates itself.
            same_shape = vendors.num_qubits, vendors.num_parameters
            return vendors if same_shape == (gate.num_qubits, gate.num_parameters) else gate
        if (gate.num_qubits, gate.num_parameters) != (declared.num_qubits, declared.num_parameters):
            raise SourceError(
                f"{quoted(signature.name)} does not match the gate given in gates=, which has "
                f"{counted(gate.num_parameters, 'parameter')} and "
                f"{counted(gate.num_qubits, 'qubit')}",
                at=at,
            )
        return gate


def _signature(tree: Tree) -> Signature:
    lists: dict[str, dict[str, int]] = {"parameters": {}, "qubits": {}}
    for names in tree.children[1:]:
        for place, name in enumerate(names.children):
            if any(name.text in earlier for earlier in lists.values()):
                raise SourceError(
                    f"{quoted(name.text)} is declared twice",
                    hint="a gate's parameters and qubits all need names of their own",
                    at=name.at,
                )
            lists[names.kind][name.text] = place
    return Signature(tree.children[0].text, lists["parameters"], lists["qubits"])
