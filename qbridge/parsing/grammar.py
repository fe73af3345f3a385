"""Loads the grammars, and turns Parsimonious's nodes into small trees."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import parsimonious
from parsimonious.nodes import Node

from qbridge.limits import Limits, check, exceeded
from qbridge.parsing.syntax_errors import explain

_TOKEN = re.compile(r"\w+|\S")
_TO_ZERO = str.maketrans("123456789", "0" * 9)
_LONGEST_REMEMBERED = 100
_MOST_REMEMBERED = 1_000
_new = tuple.__new__


class Tree(NamedTuple):
    """A match of a named rule. Rules whose names start with `_` leave only their children."""

    kind: str
    at: int
    end: int
    children: tuple[Tree, ...]
    whole: str
    offset: int

    @property
    def text(self) -> str:
        return self.whole[self.at - self.offset : self.end - self.offset]

    def child(self, kind: str) -> Tree | None:
        for child in self.children:
            if child[0] == kind:
                return child
        return None

    def every(self, kind: str) -> list[Tree]:
        return [child for child in self.children if child.kind == kind]

    def __repr__(self) -> str:
        return f"{self.kind}{list(self.children)}" if self.children else f"{self.kind}:{self.text}"


def grammar_path(name: str) -> Path:
    """In the package when installed from a wheel; beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    shipped = package / "grammars" / f"{name}.peg"
    return shipped if shipped.is_file() else package.parent / "grammars" / f"{name}.peg"


class Grammar:
    """A file of grammars/, compiled at first use.

    `phrases` gives the words for a rule in "expected ..."; other rules show as their
    literals. Each match of a rule in `nesting` counts as a level against the limit.

    The matches of short texts are remembered, since most of a small file's statements are also
    in the last one. For the rules in `any_digits`, which cannot tell one digit from another, a
    match also serves texts with other digits.
    """

    def __init__(
        self,
        name: str,
        phrases: Mapping[str, str],
        nesting: Collection[str],
        any_digits: Collection[str] = (),
    ) -> None:
        self.name = name
        self.any_digits = any_digits
        self.matches: dict[tuple[str, str, int], Tree] = {}
        self._phrases = phrases
        self._nesting = frozenset(nesting)

    @cached_property
    def rules(self) -> Any:
        return parsimonious.Grammar(grammar_path(self.name).read_text(encoding="utf-8"))

    def parse(self, rule: str, text: str, at: int, limits: Limits) -> Tree:
        """Match all of `text`, which starts at position `at`, or raise a ParseError."""
        if len(text) > limits.statement_size:
            tokens = islice(_TOKEN.finditer(text), limits.statement_size + 1)
            check(limits, "statement_size", sum(1 for _ in tokens), at)
        if len(text) > _LONGEST_REMEMBERED:
            return self._match(rule, text, at, limits)
        key = rule, text.translate(_TO_ZERO) if rule in self.any_digits else text, limits.nesting
        if known := self.matches.get(key):
            return _moved(known, at - known.at, text, at)
        if len(self.matches) >= _MOST_REMEMBERED:
            self.matches.clear()
        tree = self.matches[key] = self._match(rule, text, at, limits)
        return tree

    def _match(self, rule: str, text: str, at: int, limits: Limits) -> Tree:
        attempts: defaultdict[int, dict[int, Any]] = defaultdict(dict)
        furthest = parsimonious.ParseError(text)
        try:
            node = self.rules[rule].match_core(text, 0, attempts, furthest)
        except RecursionError:
            raise exceeded(limits, "nesting", at + max(furthest.pos, 0)) from None
        if node is None or node.end < len(text):
            matched = node.end if node else 0
            raise explain(self.rules, self._phrases, attempts, text, matched, at)
        attempts.clear()
        return Tree(rule, at, at + node.end, self._children(node, at, limits, 0), text, at)

    def _children(self, node: Node, at: int, limits: Limits, depth: int) -> tuple[Tree, ...]:
        found, text = [], node.full_text
        pending = node.children[::-1]
        while pending:
            child = pending.pop()
            kind, inner = child.expr.name, child.children
            if not kind or kind[0] == "_":
                if inner:
                    pending += inner[::-1]
                continue
            level = depth + (kind in self._nesting)
            if level > limits.nesting:
                raise exceeded(limits, "nesting", at + child.start)
            children = self._children(child, at, limits, level) if inner else ()
            found.append(_new(Tree, (kind, at + child.start, at + child.end, children, text, at)))
        return tuple(found)


def _moved(tree: Tree, by: int, text: str, offset: int) -> Tree:
    kind, at, end, children, _, _ = tree
    if children:
        children = tuple([_moved(child, by, text, offset) for child in children])
    return _new(Tree, (kind, at + by, end + by, children, text, offset))
