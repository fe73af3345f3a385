"""Checks a value from `inputs=` against the type that its input was declared with."""

from __future__ import annotations

from qbridge.errors import SourceError, counted, quoted
from qbridge.ir.integers import full_range
from qbridge.ir.variables import VariableType
from qbridge.parsing.reading import Input


def elements_of(name: str, given: Input, shape: tuple[int, ...], at: int) -> dict[str, Input]:
    """The value of each element of an array, by a name like `v[1][0]`. A scalar is its own."""
    if not shape:
        return {name: given}
    if not isinstance(given, tuple) or len(given) != shape[0]:
        raise wrong_input(name, f"a list of {counted(shape[0], 'element')}", at)
    rows = [elements_of(f"{name}[{i}]", each, shape[1:], at) for i, each in enumerate(given)]
    return {element: value for row in rows for element, value in row.items()}


def integer_input(name: str, given: Input, of: VariableType, at: int) -> int:
    """For a `bool`, a `bit`, an `int` or a `uint`."""
    width = of.element_width
    if isinstance(given, str) and of.kind == "bit":
        if len(given) != width or given.strip("01"):
            raise wrong_input(name, f"a string of {counted(width, 'bit')}", at)
        return int(given, 2)
    if isinstance(given, float) and given.is_integer():
        given = int(given)
    low, high = full_range(width, of.kind == "int")
    if not isinstance(given, int) or not low <= given <= high:
        wanted = f"an integer that fits {counted(width, 'bit')}" + " with a sign" * (low < 0)
        raise wrong_input(name, "true or false" if high - low == 1 == high else wanted, at)
    return int(given)


def wrong_input(name: str, wanted: str, at: int) -> SourceError:
    return SourceError(f"the input {quoted(name)} needs {wanted}", at=at)
