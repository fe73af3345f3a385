"""From what users pass as `parameters=` to points: a float for each symbol, by name."""

from __future__ import annotations

import math
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from itertools import islice
from typing import Any, TypeAlias

from qbridge.errors import (
    NOWHERE,
    LimitError,
    SourceError,
    counted,
    did_you_mean,
    listed,
    quoted,
    some_of,
)
from qbridge.execution import memory
from qbridge.ir.angles import symbols_in
from qbridge.ir.instructions import Apply
from qbridge.ir.module import Module
from qbridge.ir.walk import bind, walk

Point: TypeAlias = Mapping[str, float]

_ELEMENT = re.compile(r"(.*)\[([0-9]{1,18})\]", re.DOTALL)
# What a sweep's point and its Result take: by themselves, for each value, and at least for a shot.
_BYTES_A_POINT = 2000
_BYTES_A_VALUE = 150
_BYTES_A_SHOT = 8
_ALWAYS_FITS = 100


def as_points(
    given: Any, names: Sequence[str], *, strict: bool = True, shots: int = 1
) -> tuple[list[Point], bool]:
    """The points, and whether they were asked for as a sweep.

    A point may lack some of the names. Unless `strict`, it may have others. A sweep whose results
    of `shots` shots cannot fit in memory is refused before it is expanded.
    """
    given = getattr(given, "param_dict", {} if given is None else given)
    reader = _PointReader(names, strict, shots)
    if isinstance(given, Mapping):
        return reader.from_mapping(given)
    if not _is_list(given):
        raise SourceError(
            f"parameters= takes a dictionary or a list of them, not {type(given).__name__}"
        )
    entries = [getattr(entry, "param_dict", entry) for entry in reader.expanded(given)]
    if entries and not any(map(_is_list, entries)):
        return [reader.one_point(entries)], False
    return [reader.one_point(entry) for entry in entries], True


def bytes_a_point(num_names: int, shots: int, num_bits: int = 1) -> int:
    """With its Result, which may be copied twice on its way."""
    return _BYTES_A_POINT + _BYTES_A_VALUE * num_names + shots * (_BYTES_A_SHOT + 3 * num_bits)


def require_room_for_points(count: int, num_names: int, shots: int = 1) -> None:
    memory.require(
        count * bytes_a_point(num_names, shots),
        memory.machine_memory(),
        f"a sweep of {count:,} points",
        "run it in parts",
    )


def expanded_sweep(entries: Iterable[Any], num_names: int, shots: int) -> list[Any]:
    """The entries as a list, or a LimitError if as many points cannot fit in memory."""
    if isinstance(entries, Sized):
        try:
            count = len(entries)
        except OverflowError:
            count = sys.maxsize
        if count > _ALWAYS_FITS:
            require_room_for_points(count, num_names, shots)
        return list(entries)
    most = memory.machine_memory() // bytes_a_point(num_names, shots) + _ALWAYS_FITS
    found = list(islice(entries, most + 1))
    if len(found) > most:
        raise LimitError(
            f"the sweep has over {most:,} points, whose results cannot fit in memory",
            hint="run it in parts",
        )
    return found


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


class _PointReader:
    def __init__(self, names: Sequence[str], strict: bool, shots: int) -> None:
        self._known, self._strict, self._shots = dict.fromkeys(names), strict, shots
        # For each vector, the index of each of its elements that is in use.
        self._vectors: defaultdict[str, dict[str, int]] = defaultdict(dict)
        for name in self._known:
            if element := _ELEMENT.fullmatch(name):
                self._vectors[element[1]][name] = int(element[2])

    def expanded(self, entries: Iterable[Any], *, of_one_point: bool = False) -> list[Any]:
        """A list that is no longer than the names may be the values of one point."""
        short = isinstance(entries, list | tuple) and len(entries) <= len(self._known)
        if of_one_point or short or getattr(entries, "shape", None) == (len(self._known),):
            return expanded_sweep(entries, 0, 0)
        return expanded_sweep(entries, len(self._known), self._shots)

    def one_point(self, entry: Any) -> Point:
        if not isinstance(entry, Mapping):
            values = self.expanded(entry, of_one_point=True) if _is_list(entry) else [entry]
            if len(values) != len(self._known):
                raise SourceError(
                    f"the program has {counted(len(self._known), 'parameter')}, "
                    f"but got {counted(len(values), 'value')} by position",
                    hint="for a sweep, pass a list of values under the parameter's name",
                )
            entry = dict(zip(self._known, values, strict=True))
        points, swept = self.from_mapping(entry)
        if swept:
            raise SourceError("each point of a sweep takes one number for each parameter")
        return points[0]

    def from_mapping(self, given: Mapping[Any, Any]) -> tuple[list[Point], bool]:
        values: dict[str, Any] = {}
        for key, value in given.items():
            for name, own in self._by_element(str(getattr(key, "name", key)), value).items():
                if name in values:
                    raise SourceError(f"the parameter {quoted(name)} is given twice")
                values[name] = own
        columns = {
            name: expanded_sweep(value, len(self._known), self._shots)
            for name, value in values.items()
            if _is_list(value)
        }
        fixed = {name: _number(name, own) for name, own in values.items() if name not in columns}
        if not columns:
            return [fixed], False
        if len({len(column) for column in columns.values()}) > 1:
            lengths = [f"{quoted(name)} has {len(column)}" for name, column in columns.items()]
            raise SourceError(f"the lists of a sweep differ in length: {listed(lengths, 'and')}")
        return [
            fixed | {name: _number(name, value) for name, value in zip(columns, row, strict=True)}
            for row in zip(*columns.values(), strict=True)
        ], True

    def _by_element(self, name: str, value: Any) -> dict[str, Any]:
        """A vector `v` stands for `v[0]`, `v[1]` and so on; unused elements may be given."""
        known, elements = self._known, self._vectors.get(name)
        if name in known:
            return {name: value}
        if not elements and not self._strict:
            return {}
        if not elements:
            others = f"it has {_some_of(list(known))}" if known else "it has none"
            raise SourceError(
                f"the program has no parameter {quoted(name)}",
                hint=did_you_mean(name, known) or others,
            )
        entries = self.expanded(value, of_one_point=True) if _is_list(value) else [value]
        swept = bool(entries) and all(map(_is_list, entries))
        needed = max(elements.values()) + 1
        rows = [entries]
        if swept:
            sweep = expanded_sweep(entries, max(len(known), needed), self._shots)
            rows = [list(islice(row, needed)) for row in sweep]
        if (shortest := min(map(len, rows))) < needed:
            raise SourceError(f"the vector {quoted(name)} needs {needed} values, not {shortest}")
        return {
            own: [row[i] for row in rows] if swept else rows[0][i] for own, i in elements.items()
        }


def _is_list(value: Any) -> bool:
    if type(value) is float:
        return False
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
    return some_of([quoted(name) for name in names])


def _first_use(module: Module, name: str) -> int:
    gates = (each for each in walk(module.body) if isinstance(each, Apply))
    return next((gate.at for gate in gates if name in symbols_in(gate.parameters)), NOWHERE)
