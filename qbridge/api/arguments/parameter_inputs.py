"""Lets `parameters=` give the value of an input that a condition, an index or a loop needs.

Such a value cannot be bound into a finished circuit, so the program is read again with it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from qbridge.api.arguments.forms import Circuit, ReadOptions, to_module
from qbridge.errors import LimitError, QBridgeError, SourceError, quoted
from qbridge.ir.module import Module

if TYPE_CHECKING:
    from qbridge.execution.parameters import Point

T = TypeVar("T")

_MOST_READINGS = 10_000
_UNEVEN = "the lists of a sweep must be equally long, and not empty"


class Case(NamedTuple, Generic[T]):
    """The program as read with some `inputs`, and the `parameters` that are left to bind."""

    program: T
    parameters: Any
    inputs: Mapping[str, Any]
    step: tuple[int, int] | None = None
    """If the inputs are swept: which entry of the other parameters' lists this is, of how many."""

    def points(self, names: Sequence[str], **checks: Any) -> tuple[list[Point], bool]:
        """As `as_points`. In a sweep of the inputs, it is this case's one point."""
        from qbridge.execution.parameters import as_points

        shared = {name: value for name, value in self.inputs.items() if name in names}
        given = self.parameters | shared if shared else self.parameters
        points, swept = as_points(given, names, **checks)
        if self.step is None:
            return points, swept
        step, steps = self.step
        if swept and len(points) != steps:
            raise SourceError(_UNEVEN)
        return [points[step if swept else 0]], True


def cases_of(
    read: Callable[[ReadOptions, Any], T], options: ReadOptions, parameters: Any
) -> list[Case[T]]:
    """One case, or one for each point if the needed inputs are swept.

    `read` is given the options with those inputs, and the other parameters.
    """
    dimensions: dict[str, int] = {}
    points: list[dict[str, Any]] = []
    swept = False

    def cases_at(point: Mapping[str, Any]) -> Iterator[Case[T]]:
        rows, rest, is_column = _split(point, dimensions)
        for index, inputs in enumerate(rows):
            given: ReadOptions = {**options, "inputs": {**(options.get("inputs") or {}), **inputs}}
            step = (index, len(rows)) if swept or is_column else None
            yield Case(read(given, rest), rest, inputs, step)

    while True:
        try:
            if not dimensions:
                return [Case(read(options, parameters), parameters, {})]
            return [case for point in points for case in cases_at(point)]
        except QBridgeError as fault:
            wanted = [name for error in fault.errors for name in error._inputs]
            needed = {name.partition("[")[0]: name.count("[") for name in wanted}
            if needed and not dimensions:
                points, swept = _points(reusable(parameters))
            given = needed.keys() & (points[0] if points else ())
            if given <= dimensions.keys():
                raise
            dimensions.update({name: needed[name] for name in given})


def read_cases(
    circuit: Circuit, language: str | None, options: ReadOptions, parameters: Any, **flags: bool
) -> list[Case[Module]]:
    def read(given: ReadOptions, rest: Any) -> Module:
        return to_module(circuit, language, given, parameters=rest, **flags)

    return cases_of(read, options, parameters)


def read_case(
    circuit: Circuit, language: str | None, options: ReadOptions, parameters: Any, **flags: bool
) -> tuple[Module, Any, Mapping[str, Any]]:
    """For a call that makes one circuit: it, the parameters left to bind, and its inputs."""
    case = read_cases(circuit, language, options, parameters, **flags)[0]
    if case.step:
        raise SourceError(
            f"the input {quoted(next(iter(case.inputs)))} changes the circuit, "
            "so this takes one value for it",
            hint="only run, run_batch and estimate can sweep it",
        )
    return case.program, case.parameters, case.inputs


def reusable(parameters: Any) -> Any:
    """With lists in place of generators, which can be read only once."""
    from qbridge.execution.parameters import expanded_sweep

    if isinstance(parameters, Mapping):
        return {key: reusable(value) for key, value in parameters.items()}
    return expanded_sweep(parameters, 0, 0) if isinstance(parameters, Iterator) else parameters


def without(names: Collection[str], parameters: Any) -> Any:
    """`parameters`, less the values of these inputs."""
    if not names:
        return parameters
    points, swept = _points(parameters)
    rest = [{name: value for name, value in each.items() if name not in names} for each in points]
    return rest if swept else rest[0]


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
