"""Says in a user's words what a grammar expected where it got furthest."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from parsimonious.expressions import Literal, Lookahead, Regex

from qbridge.errors import ParseError, did_you_mean, listed, quoted

_FOUND = re.compile(r"[\w.]*\w|.", re.DOTALL)
_KEYWORD_PATTERN = re.compile(r"([A-Za-z][\w-]*)(?:\\b|\(\?!.*\))")
_MOST_CHOICES = 6


def explain(
    rules: Any,
    phrases: Mapping[str, str],
    attempts: Mapping[int, Mapping[int, Any]],
    text: str,
    matched: int,
    at: int,
) -> ParseError:
    """`attempts` is Parsimonious's cache: by expression and position, the node or None."""
    failures = {
        id(expression): (expression, max(positions))
        for expression in _reachable(rules.values())
        if isinstance(expression, Literal | Regex) or expression.name in phrases
        if (positions := [p for p, n in attempts.get(id(expression), {}).items() if n is None])
    }
    position = max([matched, *(furthest for _, furthest in failures.values())])
    failed = [expression for expression, furthest in failures.values() if furthest == position]
    expected = _choices(failed, phrases)

    rest = text[position:]
    token = _FOUND.match(rest.lstrip(" \t"))
    position += len(rest) - len(rest.lstrip(" \t")) if token else 0
    found = _describe(token.group() if token else "")
    if not expected or len(expected) > _MOST_CHOICES:
        message = f"unexpected {found.removeprefix('the ')}"
    else:
        message = f"expected {listed(expected)}, found {found}"
    keywords = [choice.strip("'") for choice in expected if choice.strip("'").isidentifier()]
    hint = did_you_mean(token.group(), keywords, "keywords") if token else None
    return ParseError(message, hint=hint, at=at + position)


def _reachable(expressions: Iterable[Any]) -> Iterator[Any]:
    seen = set()
    pending = list(expressions)[::-1]
    while pending:
        expression = pending.pop()
        if id(expression) not in seen:
            seen.add(id(expression))
            yield expression
            if not isinstance(expression, Lookahead):
                pending += getattr(expression, "members", ())[::-1]


def _choices(failed: list[Any], phrases: Mapping[str, str]) -> list[str]:
    """A rule with a phrase speaks for the parts that it can start with."""
    spoken_for: set[int] = set()
    for expression in failed:
        if expression.name in phrases and id(expression) not in spoken_for:
            spoken_for |= {id(start) for start in _starts(expression)} - {id(expression)}
    choices = []
    for expression in failed:
        if id(expression) in spoken_for:
            continue
        if expression.name in phrases:
            choices.append(phrases[expression.name])
        elif isinstance(expression, Literal) and expression.literal.strip():
            choices.append(f"'{expression.literal}'")
        elif isinstance(expression, Regex) and (
            keyword := _KEYWORD_PATTERN.fullmatch(expression.re.pattern)
        ):
            choices.append(f"'{keyword.group(1)}'")
    return list(dict.fromkeys(filter(None, choices)))


def _starts(expression: Any) -> Iterator[Any]:
    """The expression and all that it may try first."""
    seen = set()
    pending = [expression]
    while pending:
        part = pending.pop()
        if id(part) in seen:
            continue
        seen.add(id(part))
        yield part
        for member in getattr(part, "members", ()):
            pending.append(member)
            if type(part).__name__ == "Sequence" and not _may_be_empty(member):
                break


def _may_be_empty(expression: Any) -> bool:
    if isinstance(expression, Regex):
        return expression.re.match("") is not None
    return isinstance(expression, Lookahead) or getattr(expression, "min", 1) == 0


def _describe(token: str) -> str:
    if token in ("", "\n"):
        return "the end of the line" if token else "the end of the statement"
    if token == "\x1b":
        return "the start of a terminal's colour code"
    if len(token) == 1 and not token.isascii():
        return f"{quoted(token)} ({unicodedata.name(token, 'a control character').lower()})"
    return quoted(token)
