"""Reads the toy language: resolves and checks each statement, then lowers them all."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from qbridge.errors import SourceError, counted, quoted
from qbridge.ir.gates import Gate
from qbridge.ir.module import Module
from qbridge.languages.toy.reading import expressions
from qbridge.languages.toy.reading.expression_reader import ExpressionReader, leaves
from qbridge.languages.toy.reading.expressions import Expression, Saved, Variable
from qbridge.languages.toy.reading.lowering import lower_program
from qbridge.languages.toy.reading.parser import GRAMMAR, HIDDEN, parse_statement
from qbridge.languages.toy.reading.scopes import Scopes
from qbridge.languages.toy.reading.statements import (
    Application,
    Arm,
    Body,
    Branch,
    Declaration,
    Definition,
    Measurement,
    Output,
    Qubits,
    Repetition,
    Saving,
    Statement,
    Target,
    define,
)
from qbridge.languages.toy.reading.targets import check_targets, size_of, takes_register
from qbridge.limits import StepBudget, check
from qbridge.parsing import numerals
from qbridge.parsing.braced_text import BracedText, Piece
from qbridge.parsing.cache.statement_cache import Replay, Slots, StatementCache
from qbridge.parsing.grammar import Tree
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.operands import out_of_range, takes_no_index
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

_BRANCH = re.compile(r"(?:else\s++)?if\b")
_LOOKS_BINARY = re.compile(r"0++1[01]++")


def read(source: Source, reading: Reading) -> Module:
    resolver = _Resolver(source, reading)
    body = resolver.block(None)
    reading.raise_faults()
    return lower_program(body, list(resolver.scopes.variables.values()), reading, resolver.budget)


class _OpenIf(NamedTuple):
    """An `if` that an `else` may follow."""

    end: int
    arms: list[Arm]


class _Resolver:
    def __init__(self, source: Source, reading: Reading) -> None:
        self._reading = reading
        self._text = BracedText(source, reading, GRAMMAR, HIDDEN)
        self.scopes = Scopes(self._text, reading)
        self.budget = StepBudget(reading.limits)
        self._expressions = ExpressionReader(self.scopes, reading)

    def block(self, owner: Piece | None) -> Body:
        """The statements in the braces of `owner`, or those of the whole program."""
        body: list[Statement] = []
        cache = StatementCache(self._reading)

        open_if: _OpenIf | None = None

        def read_piece(piece: Piece) -> Replay | None:
            nonlocal open_if
            before, open_if = open_if, None
            if _BRANCH.match(self._text.code, piece.begin):
                open_if = _OpenIf(piece.end, [])
            try:
                tree = parse_statement(self._text, piece)
                if tree.kind == "application":
                    return self._application(tree, piece.slots, body)
                if tree.kind in ("qubit", "register", "matrix_gate", "composite_gate"):
                    if self._declaration(tree, piece, body):
                        cache.forget()
                elif tree.kind == "if":
                    open_if = _OpenIf(piece.end, [self._arm(tree, piece)])
                    body.append(Branch(open_if.arms, tree.at))
                elif tree.kind == "else":
                    open_if = self._else(tree, piece, before)
                else:
                    body.extend(self._statements(tree, piece))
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

            return matrix_gate(name, detail, self._expressions.constant)
        parameter = Qubits(detail.text, detail.at, None, is_register=False)
        with self.scopes.block(name, parameter):
            definition = define(name, parameter, self.block(piece))
        check(self._reading.limits, "nesting", definition.depth, detail.at)
        self.budget.spend(detail.at, len(definition.captured))
        return definition

    def _statements(self, tree: Tree, piece: Piece) -> list[Statement]:
        if tree.kind == "measurement":
            targets = tuple(map(self._target, tree.children[:-1]))
            width = sum(size_of(target, {}) or 1 for target in targets)
            variable = self.scopes.declare_variable(tree.children[-1], width)
            return [Measurement(targets, variable, tree.at)]
        if tree.kind == "print":
            return self._print(tree)
        if tree.kind == "let":
            return self._let(tree)
        return [Repetition(self._integer(tree.children[0]), self._inner_block(piece), tree.at)]

    def _let(self, tree: Tree) -> list[Statement]:
        value = self._expressions.read(tree.children[1])
        self.budget.spend(tree.at, expressions.size_of(value) - 1)
        saved = {e: Saved(e) for e in expressions.measured_in(value) if isinstance(e, Variable)}
        self.scopes.declare_let(tree.children[0], expressions.substituted(value, saved))
        return [Saving(tuple(saved.values()), tree.at)] if saved else []

    def _print(self, tree: Tree) -> list[Statement]:
        """Qubits alone are printed together, as a register is."""
        targets = [self._printed_qubits(part) for part in tree.children]
        start = self._text.source.start
        labels = [
            " ".join(self._text.code[p.at - start : p.end - start].split()) for p in tree.children
        ]
        if None not in targets:
            return [Output(", ".join(labels), tuple(filter(None, targets)), tree.at)]
        return [
            Output(label, (target,) if target else self._expressions.read(part), tree.at)
            for label, target, part in zip(labels, targets, tree.children, strict=True)
        ]

    def _printed_qubits(self, tree: Tree) -> Target | None:
        while tree.kind != "reference" and len(tree.children) == 1:
            tree = tree.children[0]
        name = tree.children[0].text if tree.kind == "reference" else ""
        is_quantum = isinstance(self.scopes.find(name), Qubits) or self.scopes.element_named(name)
        return self._target(tree) if is_quantum else None

    def _arm(self, tree: Tree, piece: Piece) -> Arm:
        condition = self._expressions.read(tree.children[0])
        for number in leaves(tree.children[0], "number"):
            if _LOOKS_BINARY.fullmatch(digits := number.text):
                bits = f"write {int(digits, 2)} for those bits" if len(digits) < 64 else "not bits"
                self._reading.warn(f"the number {quoted(digits)} is decimal: {bits}", number.at)
        return Arm(condition, self._inner_block(piece), tree.at)

    def _else(self, tree: Tree, piece: Piece, before: _OpenIf | None) -> _OpenIf | None:
        if before is None or self._text.code[before.end : piece.begin].strip(" \t\n;"):
            hint = "it must come right after the '}' of an 'if' or an 'else if'"
            raise SourceError("this 'else' has no 'if'", hint=hint, at=tree.at)
        if tree.children[0].kind == "if":
            before.arms.append(self._arm(tree.children[0], piece))
            return _OpenIf(piece.end, before.arms)
        before.arms.append(Arm(True, self._inner_block(piece), tree.at))
        return None

    def _inner_block(self, piece: Piece) -> Body:
        with self.scopes.block():
            return self.block(piece)

    def _application(self, tree: Tree, slots: Slots, body: list[Statement]) -> Replay | None:
        name, written, angles = tree.children[0], tree.every("target"), tree.every("expression")
        word, gate = name.text, self.scopes.gate(name)
        _check_angle_count(name, gate, len(angles))
        values = tuple(map(self._expressions.read, angles))
        targets = tuple(map(self._target, written))
        if isinstance(gate, Definition) and takes_register(gate) and len(targets) == 1:
            _pass_on(targets[0], gate.parameter)
        application = Application(word, gate, targets, tree.at, values)
        check_targets(application, {}, [target.at for target in written])
        body.append(application)

        indices = [target.child("integer") for target in written]
        numbers = [number.at for angle in angles for number in leaves(angle, "number")]
        if {*numbers, *[index.at for index in indices if index]} != slots.keys():
            return None
        # A later statement may give `r_0` a meaning of its own.
        if any(self.scopes.element_named(target.children[0].text) for target in written):
            return None
        if not all(map(expressions.is_constant, values)):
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
            values = self._angles(angles, {n: digits[slots[n]] for n in numbers}) if angles else ()
            again = Application(word, gate, tuple(chosen), at, values)
            if len(chosen) > 1:
                check_targets(again, {})
            body.append(again)
            return True

        return replay

    def _angles(self, angles: list[Tree], numerals: dict[int, str]) -> tuple[Expression, ...]:
        self._expressions.numerals = numerals
        try:
            return tuple(map(self._expressions.read, angles))
        finally:
            self._expressions.numerals = {}

    def _target(self, tree: Tree) -> Target:
        name, *index = tree.children
        if element := self.scopes.element_named(name.text):
            if index:
                raise takes_no_index(name.text, "qubit", index[0].at)
            return _element(*element, name.at)
        qubits = self.scopes.qubits(name)
        if not index:
            return Target(qubits, None)
        return _element(qubits, self._integer(index[0]), index[0].at)

    def _integer(self, tree: Tree) -> int:
        return numerals.integer(tree.text, self._reading.limits, tree.at)


def _check_angle_count(name: Tree, gate: Gate | Definition, given: int) -> None:
    wanted = 0 if isinstance(gate, Definition) else gate.num_parameters
    if given != wanted:
        angles = f"({', '.join(['pi / 2'] * wanted)})" if wanted else ""
        raise SourceError(
            f"the gate {quoted(name.text)} takes {counted(wanted, 'angle')}, but is given {given}",
            hint=f"write it like this: gate {name.text}{angles} => ...;",
            at=name.at,
        )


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
