"""Builds the syntax tree of a term from its parse tree, which is one flat run of items."""

from __future__ import annotations

import re
from itertools import pairwise

from qbridge.errors import ParseError, quoted
from qbridge.languages.lambdaq.parsing import hints, operators, syntax
from qbridge.languages.lambdaq.parsing.gate_reader import GATES, OPENINGS, OPERATORS, GateReader
from qbridge.languages.lambdaq.parsing.syntax import Pattern, Term
from qbridge.languages.lambdaq.parsing.token_reader import LITERALS
from qbridge.languages.lambdaq.vocabulary import PI
from qbridge.parsing.grammar import Tree
from qbridge.parsing.reading import Reading

_CONSTANT = re.compile(r"(?:[-+*/()\s0-9=<>&|]|True|False|not)*+")
_WIDEST_INDENT = 500
# In operators. Past this, nesting each gate in the one before would turn length into depth.
_LONGEST_GATE_OPERAND = 8


class TreeReader(GateReader):
    """The original grammar takes `1 + 1` as one argument in `f 1 + 1`, where Haskell adds last.
    It also lets a gate take all that follows it, as in `gate X qs !! 0`.

    The reader notes the first such place in `ambiguous_at`, and follows that grammar there if
    `original_grouping` is set.
    """

    def __init__(self, text: str, start: int, reading: Reading) -> None:
        super().__init__(text, start, reading)
        self._arm_around: tuple[int, tuple[int, ...]] = (-1, ())
        """Where the arm being read ends, and the columns of the arms that may follow it."""
        self._outer_arms: list[Tree] = []
        self.mentions: dict[str, None] = {}
        self.original_grouping = False
        self.ambiguous_at: int | None = None

    def start_definition(self, original_grouping: bool) -> None:
        self.mentions, self._claimed, self.ambiguous_at = {}, set(), None
        self._swap_numbers.clear()
        self.original_grouping = original_grouping

    def binding(self, tree: Tree) -> tuple[Pattern, Term]:
        return self._pattern(tree.children[0]), self.term(tree.children[1])

    def _run(self, items: list[Tree], first: int) -> Term:
        item = items[first]
        if (kind := item.kind) not in OPENINGS:
            if first + 1 < len(items):
                return self._call(items, first)
            return self._gate(item) if kind in GATES else self._atom(item)
        at, children = self._at(item), item.children
        if kind == "lambda":
            return syntax.Lambda(at, self._patterns(children), self._run(items, first + 1))
        if kind == "typed_lambda":
            parameter, annotation = self._pattern(children[0]), self.type(children[1])
            return syntax.Lambda(at, [parameter], self._run(items, first + 1), annotation)
        last = first
        while items[last].kind == kind:
            last += 1
        if kind == "binding":
            bindings = [self.binding(item) for item in items[first:last]]
            return syntax.Let(at, bindings, self._run(items, last))
        arms = [(self.term(i.children[0]), self.term(i.children[1])) for i in items[first:last]]
        return syntax.If(at, arms, self._run(items, last))

    def _call(self, items: list[Tree], index: int) -> Term:
        """Applications, `$` and `.`. A stretch between two `$` with other operators is one part."""
        if len(items) == index + 2 and items[index].kind == "gate" and items[-1].kind == "name":
            # The commonest case, by the shortest route.
            gate = self._gate(items[index])
            gate.takes_rest = True
            return syntax.Call(gate.at, [gate, self._atom(items[-1])])
        parts: list[Term | None] = []
        composed: list[Term] = []
        operands: list[Term] = []
        starts_stretch = True
        while index < len(items):
            if starts_stretch and (end := _end_of_infix(items, index)):
                operands, index, starts_stretch = [self._infix(items[index:end])], end, False
                continue
            item = items[index]
            index += 1
            starts_stretch = item.kind == "dollar"
            is_gate = item.kind in GATES
            takes_rest = is_gate and index < len(items) and items[index].kind not in OPERATORS
            if item.kind in OPENINGS or (takes_rest and composed):
                operands.append(self._run(items, index - 1))
                break
            if item.kind == "dot":
                composed.append(_applied(operands))
                operands = []
            elif takes_rest:
                gate = self._gate(item)
                gate.takes_rest = True
                parts += [*operands, gate]
                operands = []
            elif starts_stretch:
                parts += [*_composed(composed, operands), None]
                composed, operands = [], []
            else:
                operands.append(self._gate(item) if is_gate else self._atom(item))
        parts += _composed(composed, operands)
        assert parts[0] is not None
        return syntax.Call(parts[0].at, parts) if parts[1:] else parts[0]

    def _infix(self, items: list[Tree]) -> Term:
        chunks: list[list[Tree]] = [[]]
        signs: list[Tree] = []
        for index, item in enumerate(items):
            if item.kind in OPENINGS:
                chunks[-1] += items[index:]
                break
            if item.kind == "operator":
                signs.append(item)
                chunks.append([])
            else:
                chunks[-1].append(item)
        self._check_gate_numbers(chunks, signs)
        gates = [index for index, item in enumerate(chunks[0][:-1]) if item.kind in GATES]
        if (
            0 < len(signs) <= _LONGEST_GATE_OPERAND
            and gates
            and items[gates[-1] + 1].kind not in OPERATORS
        ):
            if self.ambiguous_at is None:
                self.ambiguous_at = self._at(signs[0])
            if self.original_grouping:
                first = gates[-1] + 1
                operand = items[first]._replace(kind="term", children=tuple(items[first:]))
                group = operand._replace(kind="group", children=(operand,))
                return self._run([*items[:first], group], 0)
        if self._is_ambiguous(chunks, signs) and self.original_grouping:
            return self._as_originally_grouped(chunks, signs)
        return self._grouped(chunks, signs)

    def _check_gate_numbers(self, chunks: list[list[Tree]], signs: list[Tree]) -> None:
        """Refuse `gate RX pi/2 q`, which would divide the gate."""
        for before, sign, after in zip(chunks, signs, chunks[1:], strict=False):
            is_number = after[0].kind in ("number", "bit") or self._text(after[0]) == PI
            is_arithmetic = self._text(sign) in ("+", "-", "/", "^") or is_number
            if before[-1].kind in GATES and is_arithmetic and self._text(sign) in "+-*/^":
                # A misspelt gate with a negative number ends up here too.
                self._gate(before[-1])
                message = f"unexpected {quoted(self._text(sign))} after a gate"
                raise ParseError(message, hint=hints.COMPUTED_NUMBER, at=self._at(sign))

    def _grouped(self, chunks: list[list[Tree]], signs: list[Tree]) -> Term:
        operands: list[Term] = []
        names: list[syntax.Name] = []
        for index, chunk in enumerate(chunks):
            names += [self._name(signs[index - 1])] if index else []
            if chunk[0].kind == "minus":
                operators.add_negated(operands, names, self._name(chunk[0]), self._run(chunk, 1))
            else:
                operands.append(self._run(chunk, 0))
        original = self.original_grouping
        strengths = operators.ORIGINAL_STRENGTHS if original else operators.STRENGTHS
        return operators.grouped(operands, names, strengths)

    def _is_ambiguous(self, chunks: list[list[Tree]], signs: list[Tree]) -> bool:
        """Whether the original grammar allows this too, and there it means something else."""
        if not signs or not all(self._is_constant(chunk[0]) for chunk in chunks[1:]):
            return False
        words = [self._text(sign) for sign in signs]
        if not (words[0] == ":" or self._is_constant(chunks[0][-1])) or "^" in words:
            return False
        logic = [word for word in words if word in ("&&", "||")]
        applied = len(chunks[0]) > 1 and chunks[0][-2].kind not in OPERATORS
        differs = applied or ("||", "&&") in pairwise(logic)
        if differs and self.ambiguous_at is None:
            self.ambiguous_at = self._at(signs[0])
        return applied and not any(chunk[1:] for chunk in chunks[1:])

    def _as_originally_grouped(self, chunks: list[list[Tree]], signs: list[Tree]) -> Term:
        """The operators make the last argument of the first application."""
        placeholder = chunks[0][-1]._replace(kind="unit")
        call = self._run([*chunks[0][:-1], placeholder], 0)
        if not isinstance(call, syntax.Call) or not isinstance(call.parts[-1], syntax.Unit):
            return self._grouped(chunks, signs)
        call.parts[-1] = self._grouped([chunks[0][-1:], *chunks[1:]], signs)
        return call

    def _is_constant(self, item: Tree) -> bool:
        return item.kind == "list" or _CONSTANT.fullmatch(self._text(item)) is not None

    def _atom(self, tree: Tree) -> Term:
        at, children = self._at(tree), tree.children
        match tree.kind:
            case "name":
                name = self._name(tree)
                self.mentions[name.text] = None
                return name
            case "group":
                parts = [self.term(child) for child in children]
                return syntax.Tuple(at, parts) if parts[1:] else parts[0]
            case "list":
                return syntax.List(at, [self.term(child) for child in children])
            case "unit":
                return syntax.Unit(at)
            case "fresh":
                return syntax.Fresh(at, self._text(children[0]))
            case "controls":
                return self._controls(tree)
            case "ctrl_gate":
                return self._ctrl_gate(tree)
            case "case" | "braced_case":
                return self._case(tree)
            case "number":
                hints.check_decimal_comma(self._source, at - self._start, at)
        assert tree.kind in LITERALS, tree.kind
        return self._literal(tree)

    def _case(self, tree: Tree) -> syntax.Case:
        """The grammar gives all arms to the innermost `case`; their columns give some back."""
        subject, *pending = tree.children
        case = syntax.Case(self._at(tree), self.term(subject), [])
        around, column = self._arm_around, len(self._line_before(pending[0]))
        shares_arms = tree.kind == "case" and around[0] == tree.end
        outer = [each for each in around[1] if each < column] if shares_arms else []
        pending.reverse()
        while pending:
            before = self._line_before(pending[-1]) if outer else ""
            if len(before) in outer and not before.strip():
                break
            arm = pending.pop()
            self._arm_around = arm.end, (*(outer if arm.end == tree.end else ()), column)
            pattern, body = arm.children
            case.arms.append((self._pattern(pattern, in_case=True), self.term(body)))
            pending += self._outer_arms
            self._outer_arms = []
        self._arm_around, self._outer_arms = around, pending
        return case

    def _line_before(self, tree: Tree) -> str:
        index = self._at(tree) - self._start
        reach = max(index - _WIDEST_INDENT, 0)
        return self._source[reach:index].rpartition("\n")[2].expandtabs()


def _end_of_infix(items: list[Tree], first: int) -> int | None:
    """Where the stretch that starts at `first` ends, if it has an infix operator or a sign."""
    has_operator = False
    for index in range(first, len(items)):
        kind = items[index].kind
        if kind == "dollar":
            return index if has_operator else None
        if kind in OPENINGS:
            break
        has_operator |= kind in ("operator", "minus")
    return len(items) if has_operator else None


def _applied(operands: list[Term]) -> Term:
    return syntax.Call(operands[0].at, [*operands]) if operands[1:] else operands[0]


def _composed(functions: list[Term], operands: list[Term]) -> list[Term]:
    """The operands, or the composition that ends with their application."""
    if not functions:
        return operands
    return [syntax.Composition(functions[0].at, [*functions, _applied(operands)])]
