"""Evaluates cQASM 1's expressions: to constants where it can, else to run-time words."""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence

from qbridge.errors import SourceError, UnsupportedError, did_you_mean, quoted
from qbridge.ir.angles import Symbolic, symbols_in
from qbridge.ir.classical import Const, Expr
from qbridge.languages.cqasm.templates import value_of
from qbridge.languages.cqasm.v1.evaluation import operators
from qbridge.languages.cqasm.v1.evaluation.state import (
    Alias,
    Binding,
    RegisterTooSmall,
    State,
)
from qbridge.languages.cqasm.v1.evaluation.values import (
    INT_WIDTH,
    BitRefs,
    Free,
    Matrix,
    Qubits,
    RunTime,
    Text,
    Value,
    Variable,
    as_int,
    as_word,
    converted,
    describe,
    signed,
)
from qbridge.limits import check
from qbridge.parsing import numerals
from qbridge.parsing.grammar import Tree
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.operands import out_of_range
from qbridge.parsing.precedence import group

_OLD_OPERAND = re.compile(r"([qb])([0-9]{1,18})")
_MOST_FAULTS_LEFT_OUT = 20
_STEPS_A_FAULT = 50
_STEPS_AN_ALIAS = 5
_MISSING = {
    "tau": "cQASM 1 has no 'tau': write 2*pi",
    **dict.fromkeys("qb", "declare it with 'qubits N' after the version"),
}


def descendants(tree: Tree) -> Iterator[Tree]:
    pending = [tree]
    while pending:
        tree = pending.pop()
        yield tree
        pending += tree.children[::-1]


def innermost(tree: Tree) -> Tree:
    """Without the expressions and terms that only wrap it."""
    while tree.kind in ("operand", "expression", "term") and len(tree.children) == 1:
        tree = tree.children[0]
    return tree


class Evaluator:
    def __init__(self, state: State) -> None:
        self._state = state
        self._symbols: set[str] = set()
        self.numerals: Mapping[int, str] = {}
        """By position, what stands in for a tree's numerals when it serves another statement."""

    def value(self, tree: Tree) -> Value:
        found = self.reference(tree)
        return self._state.load(found, tree.at) if isinstance(found, Variable) else found

    def integer(self, tree: Tree) -> int:
        return as_int(self.value(tree), tree.at)

    def condition(self, tree: Tree) -> Expr:
        return as_word(converted(self._counted(self.value(tree), tree.at), bool, tree.at))

    def reference(self, tree: Tree) -> Value | Variable:
        """The value, or the variable itself if the expression only names one."""
        tree = innermost(tree)
        self._state.budget.spend(tree.at)
        match tree.kind:
            case "number":
                return self._number(self.numerals.get(tree.at) or tree.text, tree.at)
            case "name":
                return self._named(tree)
            case "term":
                return self._term(tree.children)
            case "call":
                return self._call(tree)
            case "matrix":
                return self._matrix(tree)
            case "string" | "json":
                return Text()
        if tree.children[-1].kind == "choice":
            return self._choice(tree)
        return self._run(tree.children)

    def alias(self, expression: Tree) -> Binding:
        """What `map` binds. It names the expression, so it follows the variables in it."""
        state = self._state
        uses = state.variable_uses
        with state.builder.block(expression.at):
            found = self.reference(expression)
        if state.variable_uses == uses and not isinstance(found, RunTime):
            return found
        mentioned = [each.text.lower() for each in descendants(expression) if each.kind == "name"]
        names = {name: state.names[name] for name in mentioned if name in state.names}
        depth = 1 + max((each.depth for each in names.values() if type(each) is Alias), default=0)
        check(state.reading.limits, "nesting", depth, expression.at)
        return Alias(expression, names, depth)

    def _number(self, numeral: str, at: int) -> int | float:
        if not numeral.isdigit():
            return numerals.real(numeral, at)
        value = numerals.integer(numeral, self._state.reading.limits, at)
        if signed(value) != value:
            raise SourceError(
                f"the integer {quoted(numeral)} does not fit in {INT_WIDTH} bits", at=at
            )
        return value

    def _named(self, tree: Tree) -> Value | Variable:
        state, name = self._state, tree.text.lower()
        try:
            found = state.names[name]
        except KeyError:
            return self._undeclared(name, tree)
        if found is None:
            raise AlreadyReported
        if not isinstance(found, Alias):
            return found
        state.variable_uses += 1
        state.budget.spend(tree.at, _STEPS_AN_ALIAS)
        with state.scope(ChainMap(found.names)):
            return self.value(found.expression)

    def _undeclared(self, name: str, tree: Tree) -> Value:
        state = self._state
        if old := _OLD_OPERAND.fullmatch(name):
            register = state.qubits if old[1] == "q" else state.bits
            return self._element(register, int(old[2]), tree.at)
        if name in ("q", "b") and state.size_assumed and not state.qubits.indices:
            return state.qubits if name == "q" else state.bits
        given = value_of(tree.text, state.reading, tree.at)
        if isinstance(given, Symbolic):
            known = state.builder.parameters
            known += [each for each in symbols_in([given]) if each not in self._symbols]
            self._symbols.update(symbols_in([given]))
            return Free(given, tree.text)
        if given is not None:
            return given
        hint = _MISSING.get(name) or did_you_mean(name, state.names)
        raise SourceError(f"unknown name {quoted(tree.text)}", hint=hint, at=tree.at)

    def _term(self, parts: Sequence[Tree]) -> Value:
        first = next(i for i, part in enumerate(parts) if part.kind != "prefix")
        value = self.value(parts[first])
        for index in parts[first + 1 :]:
            value = self._indexed(value, index)
        for prefix in reversed(parts[:first]):
            value = self._bounded(operators.unary(prefix.text, value, prefix.at), prefix.at)
        return value

    def _indexed(self, whole: Value, index: Tree) -> Qubits | BitRefs:
        if not isinstance(whole, Qubits | BitRefs):
            raise SourceError(f"{describe(whole)} cannot be indexed", at=index.at)
        parts = []
        for span in index.children:
            ends = [self._within(whole, self.integer(end), end.at) for end in span.children]
            if ends[-1] < ends[0]:
                raise SourceError(
                    f"the range {ends[0]}:{ends[-1]} runs backwards",
                    hint="list the indices instead, with commas",
                    at=span.at,
                )
            self._state.count_operands(ends[-1] - ends[0] + 1, span.at)
            parts.append(whole.indices[ends[0] : ends[-1] + 1])
        return type(whole)(tuple([each for part in parts for each in part]))

    def _element(self, whole: Qubits | BitRefs, index: int, at: int) -> Qubits | BitRefs:
        return type(whole)((whole.indices[self._within(whole, index, at)],))

    def _within(self, whole: Qubits | BitRefs, index: int, at: int) -> int:
        state, size = self._state, len(whole.indices)
        if state.size_assumed and (whole is state.qubits or whole is state.bits):
            check(state.reading.limits, "qubits", index + 1, at)
            state.size_needed = max(state.size_needed, index + 1)
            if index >= size:
                raise RegisterTooSmall(index + 1)
        if not 0 <= index < size:
            noun = "qubit" if isinstance(whole, Qubits) else "bit"
            raise out_of_range(index, size, noun, at)
        return index

    def _call(self, tree: Tree) -> Value:
        name, *arguments = tree.children
        function = name.text.lower()
        if function == "creg":
            raise UnsupportedError(
                "'creg' is an integer register of one OpenQL platform",
                hint="declare a variable instead: 'var i: int'",
                at=tree.at,
            )
        if function == "breg" and len(arguments) == 1:
            return self._element(self._state.bits, self.integer(arguments[0]), arguments[0].at)
        values = [self.value(argument) for argument in arguments]
        return self._bounded(operators.call(function, values, tree.at), tree.at)

    def _matrix(self, tree: Tree) -> Matrix:
        rows = []
        for row in tree.children:
            entries = [converted(self.value(each), complex, each.at) for each in row.children]
            rows.append([entry for entry in entries if isinstance(entry, complex)])
            if len(rows[-1]) != len(rows[0]):
                raise SourceError("the rows of this matrix differ in length", at=row.at)
        return Matrix(rows)

    def _choice(self, tree: Tree) -> Value:
        *parts, choice = tree.children
        condition = as_word(converted(self._run(parts), bool, tree.at))
        if isinstance(condition, Const):
            return self.value(choice.children[1 - condition.value])
        if_true, if_false = map(self.value, choice.children)
        return self._bounded(operators.choose(condition, if_true, if_false, choice.at), choice.at)

    def _run(self, parts: Sequence[Tree]) -> Value:
        """A fault travels as a value, so that `i < 3 && b[i]` can leave out its right side."""
        faults: list[SourceError] = []

        def attempt(term: Tree) -> Value | SourceError:
            try:
                return self._counted(self.value(term), term.at)
            except SourceError as fault:
                self._state.budget.spend(term.at, _STEPS_A_FAULT)
                faults.append(fault)
                if len(faults) > _MOST_FAULTS_LEFT_OUT:
                    raise faults[0] from None
                return fault

        result = group(parts, operators.STRENGTHS, ("**",), attempt, self._combine)
        if isinstance(result, SourceError):
            raise result
        return result

    def _combine(
        self, operator: Tree, left: Value | SourceError, right: Value | SourceError
    ) -> Value | SourceError:
        symbol = operator.text
        if isinstance(left, SourceError):
            return left
        if isinstance(right, SourceError):
            decided = symbol in ("&&", "||") and left is (symbol == "||")
            return left if decided else right
        try:
            return self._bounded(operators.combine(symbol, left, right, operator.at), operator.at)
        except SourceError as fault:
            return fault

    def _counted(self, value: Value, at: int) -> Value:
        if isinstance(value, BitRefs):
            self._state.count_operands(len(value.indices), at)
        return value

    def _bounded(self, value: Value, at: int) -> Value:
        if isinstance(value, RunTime):
            return RunTime(self._state.builder.bounded(value.word, at))
        return value
