"""From what users pass as `parameters=` to points: a float for each symbol, by name."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from qbridge.errors import NOWHERE, SourceError, counted, did_you_mean, listed, quoted
from qbridge.ir.angles import symbols_in
from qbridge.ir.instructions import Apply
from qbridge.ir.module import Module
from qbridge.ir.walk import bind, walk

Point: TypeAlias = Mapping[str, float]

_NAMES_SHOWN = 6


def as_points(given: Any, names: Sequence[str], *, strict: bool = True) -> tuple[list[Point], bool]:
    """The points, and whether they were asked for as a sweep.

    A point may lack some of the names. Unless `strict`, it may have others.
    """
    given = getattr(given, "param_dict", {} if given is None else given)
    known = dict.fromkeys(names)
    if isinstance(given, Mapping):
        return _from_mapping(given, known, strict)
    if not _is_list(given):
        raise SourceError(
            f"parameters= takes a dictionary or a list of them, not {type(given).__name__}"
        )
    entries = [getattr(entry, "param_dict", entry) for entry in given]
    if entries and not any(map(_is_list, entries)):
        return [_one_point(entries, known, strict)], False
    return [_one_point(entry, known, strict) for entry in entries], True


def restricted(module: Module, point: Point) -> Point:
    """The values of the module's own symbols, all of which must have one."""
    if missing := [name for name in module.parameters if name not in point]:
        verb = "parameters {} have" if missing[1:] else "parameter {} has"
        raise SourceError(
            f"the {verb.format(_some_of(missing))} no value",
            hint=f"pass parameters={{{missing[0]!r}: ...}}",
            at=_first_use(module, missing[0]),
        )
    return {name: point[name] for name in module.parameters}


def bound(module: Module, point: Point) -> Module:
    left = tuple(name for name in module.parameters if name not in point)
    return replace(module, body=bind(module.body, point), parameters=left) if point else module


def _one_point(entry: Any, known: Collection[str], strict: bool) -> Point:
    if not isinstance(entry, Mapping):
        values = list(entry) if _is_list(entry) else [entry]
        if len(values) != len(known):
            raise SourceError(
                f"the program has {counted(len(known), 'parameter')}, "
                f"but got {counted(len(values), 'value')} by position",
                hint="for a sweep, pass a list of values under the parameter's name",
            )
        entry = dict(zip(known, values, strict=True))
    points, swept = _from_mapping(entry, known, strict)
    if swept:
        raise SourceError("each point of a sweep takes one number for each parameter")
    return points[0]


def _from_mapping(
    given: Mapping[Any, Any], known: Collection[str], strict: bool
) -> tuple[list[Point], bool]:
    values: dict[str, Any] = {}
    for key, value in given.items():
        spread = _by_element(str(getattr(key, "name", key)), value, known, strict)
        for name, own in spread.items():
            if name in values:
                raise SourceError(f"the parameter {quoted(name)} is given twice")
            values[name] = own
    columns = {name: list(value) for name, value in values.items() if _is_list(value)}
    fixed = {name: _number(name, value) for name, value in values.items() if name not in columns}
    if not columns:
        return [fixed], False
    if len({len(column) for column in columns.values()}) > 1:
        lengths = [f"{quoted(name)} has {len(column)}" for name, column in columns.items()]
        raise SourceError(f"the lists of a sweep differ in length: {listed(lengths, 'and')}")
    return [
        fixed | {name: _number(name, value) for name, value in zip(columns, row, strict=True)}
        for row in zip(*columns.values(), strict=True)
    ], True


def _by_element(name: str, value: Any, known: Collection[str], strict: bool) -> dict[str, Any]:
    """A vector `v` stands for `v[0]`, `v[1]` and so on; elements that are unused may be given."""
    if name in known:
        return {name: value}
    elements = {
        each: int(index)
        for each in known
        if each.startswith(name + "[") and (index := each[len(name) + 1 : -1]).isdecimal()
    }
    if not elements and not strict:
        return {}
    if not elements:
        others = f"it has {_some_of(list(known))}" if known else "it has none"
        raise SourceError(
            f"the program has no parameter {quoted(name)}", hint=did_you_mean(name, known) or others
        )
    entries = list(value) if _is_list(value) else [value]
    swept = bool(entries) and all(map(_is_list, entries))
    rows = [list(row) for row in entries] if swept else [entries]
    needed = max(elements.values()) + 1
    if (shortest := min(map(len, rows))) < needed:
        raise SourceError(f"the vector {quoted(name)} needs {needed} values, not {shortest}")
    return {each: [row[i] for row in rows] if swept else rows[0][i] for each, i in elements.items()}


def _is_list(value: Any) -> bool:
    listlike = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return listlike and getattr(value, "ndim", 1) > 0


def _number(name: str, value: Any) -> float:
    try:
        number = complex(math.nan if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        number = complex(math.nan)
    if number.imag or not math.isfinite(number.real):
        raise SourceError(
            f"the parameter {quoted(name)} needs a finite real number, not {quoted(str(value))}"
        )
    return number.real


def _some_of(names: Sequence[str]) -> str:
    more = [f"{len(names) - _NAMES_SHOWN:,} more"] if len(names) > _NAMES_SHOWN else []
    return listed([*map(quoted, names[:_NAMES_SHOWN]), *more], "and")


def _first_use(module: Module, name: str) -> int:
    gates = (each for each in walk(module.body) if isinstance(each, Apply))
    return next((gate.at for gate in gates if name in symbols_in(gate.parameters)), NOWHERE)
