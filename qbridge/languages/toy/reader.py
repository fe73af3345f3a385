"""Reads the toy language: resolves and checks each statement, then lowers them all."""

from __future__ import annotations

from collections.abc import Sequence

from qbridge.errors import SourceError, quoted
from qbridge.ir.gates import Gate
from qbridge.ir.module import Module
from qbridge.languages.toy.reading.lowering import lower_program
from qbridge.languages.toy.reading.parser import GRAMMAR, HIDDEN, parse_statement
from qbridge.languages.toy.reading.scopes import Scopes
from qbridge.languages.toy.reading.statements import (
    Application,
    Body,
    Branch,
    Declaration,
    Definition,
    Measurement,
    Output,
    Qubits,
    Repetition,
    Statement,
    Target,
    define,
)
from qbridge.languages.toy.reading.targets import check_targets, size_of, takes_register
from qbridge.limits import StepBudget, check
from qbridge.parsing import numerals
from qbridge.parsing.braced_text import BracedText, Piece
from qbridge.parsing.grammar import Tree
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.operands import out_of_range, takes_no_index
from qbridge.parsing.reading import Reading
from qbridge.parsing.statement_cache import Replay, Slots, StatementCache
from qbridge.positions import Source


def read(source: Source, reading: Reading) -> Module:
    resolver = _Resolver(source, reading)
    body = resolver.block(None)
    reading.raise_faults()
    return lower_program(body, list(resolver.scopes.variables.values()), reading, resolver.budget)


class _Resolver:
    def __init__(self, source: Source, reading: Reading) -> None:
        self._reading = reading
        self._text = BracedText(source, reading, GRAMMAR, HIDDEN)
        self.scopes = Scopes(self._text, reading)
        self.budget = StepBudget(reading.limits)

    def block(self, owner: Piece | None) -> Body:
        """The statements in the braces of `owner`, or those of the whole program."""
        body: list[Statement] = []
        cache = StatementCache(self._reading)

        def read_piece(piece: Piece) -> Replay | None:
            try:
                tree = parse_statement(self._text, piece)
                if tree.kind == "application":
                    return self._application(tree, piece.slots, body)
                if tree.kind in ("qubit", "register", "matrix_gate", "composite_gate"):
                    if self._declaration(tree, piece, body):
                        cache.forget()
                else:
                    body.append(self._statement(tree, piece))
            except (AlreadyReported, SourceError):
                self.scopes.excuse(piece)
                raise
            return None

        self._text.run(cache, read_piece, owner)
        return body

    def _declaration(self, tree: Tree, piece: Piece, body: list[Statement]) -> bool:
        """Returns whether it hides another meaning of its name."""
        name, detail, *_ = tree.children
        if tree.kind in ("matrix_gate", "composite_gate"):
            return self.scopes.declare_gate(name, self._defined(name.text, detail, piece))
        is_register = tree.kind == "register"
        size = self._integer(detail) if is_register else 1
        if size == 0:
            raise SourceError(
                f"the register {quoted(name.text)} has no qubits",
                hint="the number after '=' is its size: make it 1 or more",
                at=detail.at,
            )
        check(self._reading.limits, "qubits", size, detail.at)
        qubits = Qubits(name.text, name.at, size, is_register, self.scopes.at_top)
        hides = self.scopes.declare_qubits(qubits)
        body.append(Declaration(qubits, detail.text == "|1>", tree.at))
        return hides

    def _defined(self, name: str, detail: Tree, piece: Piece) -> Gate | Definition:
        if detail.kind == "matrix":
            from qbridge.languages.toy.reading.matrices import matrix_gate

            return matrix_gate(name, detail)
        parameter = Qubits(detail.text, detail.at, None, is_register=False)
        with self.scopes.block(name, parameter):
            definition = define(name, parameter, self.block(piece))
        check(self._reading.limits, "nesting", definition.depth, detail.at)
        self.budget.spend(detail.at, len(definition.captured))
        return definition

    def _statement(self, tree: Tree, piece: Piece) -> Statement:
        if tree.kind == "measurement":
            targets = tuple(map(self._target, tree.children[:-1]))
            width = sum(size_of(target, {}) or 1 for target in targets)
            variable = self.scopes.declare_variable(tree.children[-1], width)
            return Measurement(targets, variable, tree.at)
        first = tree.children[0]
        if tree.kind == "print":
            advice = "print takes a qubit, a register or the result of an earlier measurement"
            return Output(self.scopes.value(first, advice), tree.at)
        if tree.kind == "repeat":
            return Repetition(self._integer(first), self._inner_block(piece), tree.at)
        variable, value = self.scopes.variable(first), self._integer(tree.children[1])
        return Branch(variable, value, self._inner_block(piece), tree.at)

    def _inner_block(self, piece: Piece) -> Body:
        with self.scopes.block():
            return self.block(piece)

    def _application(self, tree: Tree, slots: Slots, body: list[Statement]) -> Replay | None:
        name, *written = tree.children
        word, gate = name.text, self.scopes.gate(name)
        targets = tuple(map(self._target, written))
        if isinstance(gate, Definition) and takes_register(gate) and len(targets) == 1:
            _pass_on(targets[0], gate.parameter)
        application = Application(word, gate, targets, tree.at)
        check_targets(application, {}, [target.at for target in written])
        body.append(application)

        indices = [target.child("integer") for target in written]
        if any(index and index.at not in slots for index in indices):
            return None
        operands = [
            (target, slots[index.at] if index else None)
            for target, index in zip(targets, indices, strict=True)
        ]
        limits = self._reading.limits

        def replay(digits: Sequence[str], at: int) -> bool:
            chosen = [
                target
                if slot is None
                else _element(target.qubits, numerals.integer(digits[slot], limits, at), at)
                for target, slot in operands
            ]
            again = Application(word, gate, tuple(chosen), at)
            if len(chosen) > 1:
                check_targets(again, {})
            body.append(again)
            return True

        return replay

    def _target(self, tree: Tree) -> Target:
        name, *index = tree.children
        qubits = self.scopes.qubits(name)
        if not index:
            return Target(qubits, None)
        return _element(qubits, self._integer(index[0]), index[0].at)

    def _integer(self, tree: Tree) -> int:
        return numerals.integer(tree.text, self._reading.limits, tree.at)


def _element(qubits: Qubits, index: int, at: int) -> Target:
    if qubits.size is None:
        qubits.is_register, qubits.needed = True, max(qubits.needed, index + 1)
    elif not qubits.is_register:
        raise takes_no_index(qubits.name, "qubit", at)
    elif index >= qubits.size:
        raise out_of_range(index, qubits.size, "qubit", at, qubits.name)
    return Target(qubits, index)


def _pass_on(target: Target, inner: Qubits) -> None:
    """A parameter that is handed to a gate which indexes it stands for a register too."""
    if target.qubits.size is None and target.element is None:
        _element(target.qubits, inner.needed - 1, inner.at)
