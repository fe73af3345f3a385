"""Builds the syntax that holds no terms (literals, patterns and types) from parse trees."""

from __future__ import annotations

from collections.abc import Sequence

from qbridge.errors import ParseError, SourceError, quoted
from qbridge.languages.lambdaq.parsing import syntax
from qbridge.languages.lambdaq.parsing.syntax import Pattern
from qbridge.parsing import numerals
from qbridge.parsing.grammar import Tree
from qbridge.parsing.reading import Reading

LITERALS = ("bit", "number", "signed", "truth", "state")
_ONLY_CASE = "only 'case' tests values, as in: f b = case b of 0 -> t 1 -> u"


class TokenReader:
    """A tree may come from the cache, so each token is read `shift` places after its position."""

    def __init__(self, text: str, start: int, reading: Reading) -> None:
        self._source = text
        self._start = start
        self._reading = reading
        self.shift = 0

    def type(self, tree: Tree) -> syntax.TypeTerm:
        products = [[self._factor(each) for each in product.children] for product in tree.children]
        return syntax.TypeTerm(self._at(tree), products)

    def head(self, tree: Tree) -> tuple[syntax.Name, list[Pattern]]:
        name, *parameters = tree.children
        return self._name(name), self._patterns(parameters)

    def _at(self, tree: Tree) -> int:
        return tree.at + self.shift

    def _text(self, tree: Tree) -> str:
        offset = self.shift - self._start
        return self._source[tree.at + offset : tree.end + offset]

    def _name(self, tree: Tree) -> syntax.Name:
        return syntax.Name(self._at(tree), self._text(tree))

    def _literal(self, tree: Tree) -> syntax.Literal:
        at, text = self._at(tree), self._text(tree)
        if tree.kind == "bit":
            return syntax.Literal(at, "Bit" if "b" in text else None, int(text[-1]))
        if tree.kind == "truth":
            return syntax.Literal(at, "Bool", text == "True")
        if tree.kind == "state":
            return syntax.Literal(at, "BasisState", text)
        if not (digits := text.removeprefix("-")).isdigit():
            return syntax.Literal(at, "Angle", numerals.real(text, at))
        value = numerals.integer(digits, self._reading.limits, at)
        return syntax.Literal(at, "Int", value if digits == text else -value)

    def _whole_number(self, digits: str, at: int) -> int:
        if not digits.isdigit():
            raise SourceError(f"expected a whole number, 0 or more, found {quoted(digits)}", at=at)
        return numerals.integer(digits, self._reading.limits, at)

    def _factor(self, tree: Tree) -> syntax.Factor:
        copyable = tree.children[0].kind == "bang"
        base, *power = tree.children[copyable:]
        count = self._whole_number(self._text(power[0]), self._at(power[0])) if power else 1
        if count == 0:
            raise SourceError("a type's power is at least 1", at=self._at(power[0]))
        return syntax.Factor(self._at(tree), self._simple_type(base), copyable, count)

    def _simple_type(
        self, tree: Tree
    ) -> syntax.BaseType | syntax.Name | syntax.ListType | syntax.TypeTerm:
        if tree.kind == "name":
            return self._name(tree)
        if tree.kind == "type_group":
            return self.type(tree.children[0])
        if tree.kind == "list_type":
            return syntax.ListType(self._at(tree), self.type(tree.children[0]))
        return syntax.BaseType(self._at(tree), "()" if tree.kind == "unit" else self._text(tree))

    def _patterns(self, trees: Sequence[Tree], in_case: bool = False) -> list[Pattern]:
        return [self._pattern(tree, in_case) for tree in trees]

    def _pattern(self, tree: Tree, in_case: bool = False) -> Pattern:
        at = self._at(tree)
        if tree.kind == "name":
            return self._name(tree)
        if tree.kind == "unit":
            return syntax.Unit(at)
        if tree.kind in LITERALS:
            if not in_case:
                found = quoted(self._text(tree))
                raise ParseError(f"expected a name, found {found}", hint=_ONLY_CASE, at=at)
            if (literal := self._literal(tree)).type_name == "Angle":
                raise ParseError("a pattern cannot be an angle", hint="compare it with 'if'", at=at)
            return literal
        parts = self._patterns(tree.children, in_case)
        if tree.kind == "list_pattern":
            return syntax.ListPattern(at, parts, None)
        if tree.kind == "cons_pattern":
            return syntax.ListPattern(at, parts[:-1], parts[-1])
        return syntax.TuplePattern(at, parts) if parts[1:] else parts[0]
