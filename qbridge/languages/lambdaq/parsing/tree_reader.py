"""From the grammar's matches to the syntax tree."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from qbridge.errors import ParseError, SourceError, counted, quoted
from qbridge.languages.lambdaq import gates
from qbridge.languages.lambdaq.gates import Operation
from qbridge.languages.lambdaq.parsing import syntax
from qbridge.languages.lambdaq.parsing.hints import decimal_comma, later_feature
from qbridge.languages.lambdaq.parsing.syntax import Pattern, Term
from qbridge.parsing import numerals
from qbridge.parsing.grammar import Tree
from qbridge.parsing.reading import Reading

_OPENINGS = ("binding", "conditional", "lambda")
_OPERATORS = ("dollar", "dot")
_WIDEST_INDENT = 500
_ONLY_CASE = "only 'case' tests bits, as in: f b = case b of 0 -> t 1 -> u"


class TreeReader:
    """Reads each token from the text, `shift` places after where its tree says it is."""

    def __init__(self, text: str, start: int, reading: Reading) -> None:
        self._source = text
        self._start = start
        self._reading = reading
        self._claimed: set[int] = set()
        self._arm_around: tuple[int, tuple[int, ...]] = (-1, ())
        """Where the arm being read ends, and the columns of the arms that may follow it."""
        self._outer_arms: list[Tree] = []
        self.shift = 0
        self.mentions: dict[str, None] = {}

    def type(self, tree: Tree) -> syntax.TypeTerm:
        products = [[self._factor(each) for each in product.children] for product in tree.children]
        return syntax.TypeTerm(self._at(tree), products)

    def head(self, tree: Tree) -> tuple[syntax.Name, list[Pattern]]:
        name, *parameters = tree.children
        return syntax.Name(self._at(name), self._text(name)), self._patterns(parameters)

    def binding(self, tree: Tree) -> tuple[Pattern, Term]:
        return self._pattern(tree.children[0]), self.term(tree.children[1])

    def term(self, tree: Tree) -> Term:
        items = list(tree.children)
        while self._at(items[-1]) in self._claimed:
            items.pop()
        return self._run(items, 0)

    def _at(self, tree: Tree) -> int:
        return tree.at + self.shift

    def _text(self, tree: Tree) -> str:
        offset = self.shift - self._start
        return self._source[tree.at + offset : tree.end + offset]

    def _factor(self, tree: Tree) -> syntax.Factor:
        copyable = tree.children[0].kind == "bang"
        base, *power = tree.children[copyable:]
        inner = (
            self.type(base.children[0])
            if base.kind == "type_group"
            else syntax.BaseType(self._at(base), self._text(base) if base.kind != "unit" else "()")
        )
        count = self._whole(power[0]) if power else 1
        if count == 0:
            raise SourceError("a type's power is at least 1", at=self._at(power[0]))
        return syntax.Factor(self._at(tree), inner, copyable, count)

    def _patterns(self, trees: Sequence[Tree], bits: bool = False) -> list[Pattern]:
        return [self._pattern(tree, bits) for tree in trees]

    def _pattern(self, tree: Tree, bits: bool = False) -> Pattern:
        at = self._at(tree)
        if tree.kind == "name":
            return syntax.Name(at, self._text(tree))
        if tree.kind == "unit":
            return syntax.Unit(at)
        if tree.kind != "bit":
            parts = self._patterns(tree.children, bits)
            return syntax.TuplePattern(at, parts) if parts[1:] else parts[0]
        if not bits:
            raise ParseError("expected a name, found a bit", hint=_ONLY_CASE, at=at)
        return syntax.Bit(at, int(self._text(tree)[-1]))

    def _run(self, items: list[Tree], first: int) -> Term:
        """The term that `items[first:]` make."""
        kind, at = items[first].kind, self._at(items[first])
        if kind not in _OPENINGS:
            return self._pipe(items, first)
        if kind == "lambda":
            parameters = self._patterns(items[first].children)
            return syntax.Lambda(at, parameters, self._run(items, first + 1))
        last = first
        while items[last].kind == kind:
            last += 1
        if kind == "binding":
            bindings = [self.binding(item) for item in items[first:last]]
            return syntax.Let(at, bindings, self._run(items, last))
        arms = [(self.term(i.children[0]), self.term(i.children[1])) for i in items[first:last]]
        return syntax.If(at, arms, self._run(items, last))

    def _pipe(self, items: list[Tree], index: int) -> Term:
        stages: list[Term] = []
        composed: list[Term] = []
        operands: list[Term] = []
        while index < len(items):
            item = items[index]
            index += 1
            is_gate = item.kind in ("gate", "with_gate")
            takes_rest = is_gate and index < len(items) and items[index].kind not in _OPERATORS
            if item.kind in _OPENINGS or (takes_rest and composed):
                operands.append(self._run(items, index - 1))
                break
            if item.kind == "dot":
                composed.append(_joined([], operands))
                operands = []
            elif item.kind == "dollar" or takes_rest:
                stages += [_joined(composed, operands)] if operands else []
                stages += [self._gate(item, items, index)] if is_gate else []
                composed, operands = [], []
            else:
                operands.append(self._gate(item, [], 0) if is_gate else self._atom(item))
        last = _joined(composed, operands)
        return syntax.Pipe(stages[0].at, stages, last) if stages else last

    def _atom(self, tree: Tree) -> Term:
        at, children = self._at(tree), tree.children
        match tree.kind:
            case "name":
                name = self._text(tree)
                self.mentions[name] = None
                return syntax.Name(at, name)
            case "group":
                parts = [self.term(child) for child in children]
                return syntax.Tuple(at, parts) if parts[1:] else parts[0]
            case "bit":
                return syntax.Bit(at, int(self._text(tree)[-1]))
            case "unit":
                return syntax.Unit(at)
            case "fresh":
                return syntax.Fresh(at, self._text(children[0]))
            case "ctrl_gate":
                return self._ctrl_gate(tree)
            case "case":
                return self._case(tree)
        if comma := decimal_comma(self._source, at - self._start, at):
            raise comma
        if self._text(tree).lstrip("-").isdigit():
            raise later_feature("Int", at)
        raise ParseError(
            f"the number {quoted(self._text(tree))} belongs to no gate",
            hint="a number follows the name of a gate that takes one, as in 'gate RX 0.5 q'",
            at=at,
        )

    def _case(self, tree: Tree) -> syntax.Case:
        """The grammar gives all arms to the innermost `case`; their columns give some back."""
        subject, *pending = tree.children
        case = syntax.Case(self._at(tree), self.term(subject), [])
        around, column = self._arm_around, len(self._line_before(pending[0]))
        outer = [each for each in around[1] if each < column] if around[0] == tree.end else []
        pending.reverse()
        while pending:
            before = self._line_before(pending[-1]) if outer else ""
            if len(before) in outer and not before.strip():
                break
            arm = pending.pop()
            self._arm_around = arm.end, (*(outer if arm.end == tree.end else ()), column)
            pattern, body = arm.children
            case.arms.append((self._pattern(pattern, bits=True), self.term(body)))
            pending += self._outer_arms
            self._outer_arms = []
        self._arm_around, self._outer_arms = around, pending
        return case

    def _line_before(self, tree: Tree) -> str:
        index = self._at(tree) - self._start
        reach = max(index - _WIDEST_INDENT, 0)
        return self._source[reach:index].rpartition("\n")[2].expandtabs()

    def _gate(self, tree: Tree, items: list[Tree], operand: int) -> syntax.Gate:
        """`gate G` or `with [...] ctrl [...] gate G`, whose operand is `items[operand:]`."""
        at = self._at(tree)
        if tree.kind == "gate":
            return syntax.Gate(at, self._operation(tree.children[0], items, operand), [], ())
        *terms, listed, gate = tree.children
        controls = [self.term(term) for term in terms]
        states = tuple([self._text(state) for state in listed.children])
        if len(states) != len(controls):
            raise SourceError(
                f"expected {counted(len(controls), 'state')}, one for each control, "
                f"found {len(states)}",
                at=self._at(listed),
            )
        return syntax.Gate(at, self._operation(gate.children[0], items, operand), controls, states)

    def _ctrl_gate(self, tree: Tree) -> syntax.Gate:
        operand = tree.child("term")
        items = list(operand.children) if operand else []
        operation = self._operation(tree.children[0], items, 0)
        target = self._run(items, 0) if items else None
        pairs = [control.children for control in tree.every("control")]
        controls = [self.term(term) for term, _ in pairs]
        states = tuple([self._text(state) for _, state in pairs])
        return syntax.Gate(self._at(tree), operation, controls, states, target)

    def _operation(self, tree: Tree, items: list[Tree], operand: int) -> Operation:
        word, *numbers = tree.children
        name, at, reading = self._text(word), self._at(word), self._reading
        if word.kind == "numbered_swap" and not numbers:
            numbers = self._final_numeral(items, operand)
        is_root = name in gates.ROOTS
        gate = None if is_root else gates.gate_named(name, reading.gates, at)
        if name in reading.gates and (is_root or name in gates.BUILT_IN):
            reading.warn(f"{quoted(name)} is built in, so the one in gates= is not used", at)
        wanted = gate.num_parameters if gate else 1
        if len(numbers) != wanted:
            comma = len(numbers) > wanted and re.search("[0-9],[0-9]", self._text(tree))
            form = f"({', '.join(['0.5'] * wanted)})" if wanted > 1 else "2" if is_root else "0.5"
            raise SourceError(
                f"{quoted(name)} takes {counted(wanted, 'number')}, found {len(numbers)}",
                hint="is that a decimal comma? write a point: 0.5"
                if comma
                else f"write it like this: gate {name} {form} t",
                at=at,
            )
        if gate is None:
            return gates.root(name, self._whole(numbers[0]))
        return Operation(gate, tuple([self._angle(number) for number in numbers]))

    def _final_numeral(self, items: list[Tree], operand: int) -> list[Tree]:
        """Take the numeral that ends the operand, which may be inside its last `case` arm."""
        run, first = items, operand
        while run and run[-1].kind == "case":
            run, first = list(run[-1].children[-1].children[1].children), 0
        while run and self._at(run[-1]) in self._claimed:
            run.pop()
        if len(run) - first < 2 or run[-2].kind in _OPENINGS + _OPERATORS:
            return []
        if run[-1].kind not in ("number", "bit") or "b" in self._text(run[-1]):
            return []
        self._claimed.add(self._at(run[-1]))
        return [run.pop()]

    def _whole(self, tree: Tree) -> int:
        digits, at = self._text(tree), self._at(tree)
        if not digits.isdigit():
            raise SourceError(f"expected a whole number, 0 or more, found {quoted(digits)}", at=at)
        return numerals.integer(digits, self._reading.limits, at)

    def _angle(self, tree: Tree) -> float:
        angle = numerals.real(self._text(tree), self._at(tree))
        if self._reading.angle_unit == "turns" and not math.isfinite(angle := angle * math.tau):
            raise SourceError("this angle is too large for a float", at=self._at(tree))
        return angle


def _joined(composed: list[Term], operands: list[Term]) -> Term:
    """The composition of `composed` with the application of `operands`."""
    function, *arguments = operands
    last = syntax.Call(function.at, function, arguments) if arguments else function
    return syntax.Composition(composed[0].at, [*composed, last]) if composed else last
