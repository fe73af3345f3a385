"""Checks JSON data that was stored outside the process against the shape that it must have."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from qbridge.errors import SourceError, UnsupportedError

_NOUNS = {str: "text", int: "an integer", bool: "true or false", float: "a number"}
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_HINT = "delete it: the circuit's operations convert without it"


class Rule(NamedTuple):
    """A shape that a type does not express."""

    noun: str
    holds: Callable[[Any], object]


def below(count: int) -> Rule:
    return Rule(f"an integer below {count:,}", lambda n: type(n) is int and 0 <= n < count)


def is_text(value: object) -> bool:
    """JSON can spell half of a surrogate pair, which no file or Qiskit object can hold."""
    return isinstance(value, str) and (value.isascii() or not _SURROGATE.search(value))


def misfits(data: Any, shape: Any, path: str = "") -> Iterator[str]:
    """Yield a phrase for each place where the data departs from the shape.

    A shape is a type; a `Rule`; `[shape]` for a list; a tuple of shapes for a list of that
    length; `{str: shape}` for a mapping; or `{name: shape, ...}` for an object with those fields,
    of which one written `name?` may be missing or null.
    """
    kind = type(shape)
    if kind is Rule:
        if not shape.holds(data):
            yield f"{path or 'it'} is not {shape.noun}"
    elif shape is list or kind in (list, tuple):
        if type(data) not in (list, tuple) or (kind is tuple and len(data) != len(shape)):
            yield f"{path or 'it'} is not a list" + (f" of {len(shape)}" if kind is tuple else "")
        elif shape is not list:
            for index, item in enumerate(data):
                yield from misfits(item, shape[index if kind is tuple else 0], f"{path}[{index}]")
    elif shape is dict or kind is dict:
        if not isinstance(data, Mapping) or not all(map(is_text, data)):
            yield f"{path or 'it'} is not an object"
        elif shape is not dict:
            for field, inner in (
                dict.fromkeys(data, shape[str]) if str in shape else shape
            ).items():
                name = field if str in shape else field.removesuffix("?")
                if name == field or data.get(name) is not None:
                    yield from misfits(data.get(name), inner, f"{path}[{name[:40]!r}]")
    elif shape is not object and type(data) is not shape and (shape, type(data)) != (float, int):
        yield f"{path or 'it'} is not {_NOUNS[shape]}"
    elif shape is str and not is_text(data):
        yield f"{path or 'it'} is not Unicode text"


def damaged(what: str, problem: str) -> SourceError:
    return SourceError(f"{what} is damaged: {problem}", hint=_HINT)


def checked(data: Any, shape: Any, what: str) -> Any:
    """Return the data, or raise a `SourceError` that names `what` and the place in it."""
    for problem in misfits(data, shape):
        raise damaged(what, problem)
    return data


def parsed(text: str, what: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(what, f"it is not JSON ({error})") from None


def format_of(data: Any, newest: int, what: str) -> int:
    """The version in the data's "format" field, which must be one that this release reads."""
    version: int = checked(data, {"format": int}, what)["format"]
    if not 1 <= version <= newest:
        raise UnsupportedError(
            f"{what} has format {version}, and this release reads formats up to {newest}",
            hint=f"upgrade qbridge, or {_HINT}",
        )
    return version
