"""Lets `parameters=` give the value of an input that a condition, an index or a loop needs.

Such a value cannot be bound into a finished circuit, so the program is read again with it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, NamedTuple

from qbridge.api.arguments.forms import Circuit, ReadOptions, to_module
from qbridge.errors import LimitError, QBridgeError, SourceError, quoted
from qbridge.ir.module import Module

_MOST_READINGS = 10_000
_UNEVEN = "the lists of a sweep must be equally long, and not empty"


class Case(NamedTuple):
    """The program as read with some `inputs`, and the `parameters` that are left to bind."""

    module: Module
    parameters: Any
    inputs: Mapping[str, Any]


def read_cases(
    circuit: Circuit, language: str | None, options: ReadOptions, parameters: Any, **flags: bool
) -> tuple[list[Case], bool]:
    """One case, or one for each point if the needed inputs are swept; and whether they are."""
    dimensions: dict[str, int] = {}

    def read(inputs: Mapping[str, Any], rest: Any) -> Case:
        given: ReadOptions = {**options, "inputs": {**(options.get("inputs") or {}), **inputs}}
        chosen = given if inputs else options
        return Case(to_module(circuit, language, chosen, parameters=rest, **flags), rest, inputs)

    while True:
        try:
            if not dimensions:
                return [read({}, parameters)], False
            points, swept = _points(parameters)
            split = [_split(point, dimensions) for point in points]
            cases = [
                _at_step(read(inputs, rest), step, len(rows)) if is_column else read(inputs, rest)
                for rows, rest, is_column in split
                for step, inputs in enumerate(rows)
            ]
            return cases, swept or any(is_column for _, _, is_column in split)
        except QBridgeError as fault:
            wanted = [name for error in fault.errors for name in error._inputs]
            needed = {name.partition("[")[0]: name.count("[") for name in wanted}
            points = _points(parameters)[0] if needed else []
            given = needed.keys() & (points[0] if points else ())
            if given <= dimensions.keys():
                raise
            dimensions.update({name: needed[name] for name in given})


def read_case(
    circuit: Circuit, language: str | None, options: ReadOptions, parameters: Any, **flags: bool
) -> Case:
    """For a call that makes one circuit."""
    cases, swept = read_cases(circuit, language, options, parameters, **flags)
    if swept:
        raise SourceError(
            f"the input {quoted(next(iter(cases[0].inputs)))} changes the circuit, "
            "so this takes one value for it",
            hint="only run can sweep it",
        )
    return cases[0]


def _points(parameters: Any) -> tuple[list[dict[str, Any]], bool]:
    """The dictionaries by name, and whether there is a list of them."""
    given = getattr(parameters, "param_dict", parameters)
    swept = _is_list(given)
    entries = [getattr(each, "param_dict", each) for each in _listed(given)] if swept else [given]
    if not all(isinstance(entry, Mapping) for entry in entries):
        return [], False
    return [{str(getattr(k, "name", k)): v for k, v in each.items()} for each in entries], swept


def _split(
    point: Mapping[str, Any], dimensions: Mapping[str, int]
) -> tuple[list[dict[str, Any]], dict[str, Any], bool]:
    """The inputs of each reading, the other parameters, and whether an input is swept."""
    inputs = {name: point[name] for name in dimensions if name in point}
    rest = {name: value for name, value in point.items() if name not in inputs}
    columns = {k: _listed(value) for k, value in inputs.items() if _depth(value) > dimensions[k]}
    if len(set(map(len, columns.values()))) > 1 or not all(columns.values()):
        raise SourceError(_UNEVEN)
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [inputs | row for row in rows or [{}]], rest, bool(columns)


def _at_step(case: Case, step: int, steps: int) -> Case:
    """With the other parameters at this point of the sweep."""
    from qbridge.execution.parameters import as_points

    points, swept = as_points(case.parameters, case.module.parameters)
    if swept and len(points) != steps:
        raise SourceError(_UNEVEN)
    return case._replace(parameters=points[step if swept else 0])


def _is_list(value: Any) -> bool:
    is_iterable = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return is_iterable and getattr(value, "ndim", 1) > 0


def _depth(value: Any) -> int:
    return 1 + _depth(next(iter(value), None)) if _is_list(value) else 0


def _listed(values: Iterable[Any]) -> list[Any]:
    listed = list(islice(values, _MOST_READINGS + 1))
    if len(listed) > _MOST_READINGS:
        raise LimitError(
            f"a sweep of an input that changes the circuit has over {_MOST_READINGS:,} points",
            hint="run the sweep in parts",
        )
    return listed
