"""Gives values to a program's free names: `inputs=`, and one point of `parameters=`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qbridge.api.exporting import working_on
from qbridge.errors import NOWHERE, SourceError, did_you_mean, listed, quoted
from qbridge.frameworks.lazy_types import is_instance
from qbridge.ir import classical
from qbridge.ir.angles import Angle, Symbolic, symbols_in
from qbridge.ir.instructions import Assign
from qbridge.ir.module import Module
from qbridge.ir.walk import bind
from qbridge.parsing.inputs import elements_of, integer_input
from qbridge.parsing.reading import Input, Reading


class _Inputs(dict[str, Input]):
    qiskit_expressions: list[Any]
    """Those that were given, whose very parameters an exported circuit must have."""


def as_inputs(given: Mapping[Any, Any] | None) -> dict[str, Input]:
    """Keys are names, or symbols that have one."""
    if not isinstance(given, Mapping | None):
        raise SourceError(f"inputs= takes a dictionary, not {type(given).__name__}")
    inputs = _Inputs()
    inputs.qiskit_expressions = []
    for key, value in (given or {}).items():
        name = str(getattr(key, "name", key))
        inputs[name] = _as_input(name, value, inputs.qiskit_expressions)
    return inputs


def bind_remaining_inputs(module: Module, reading: Reading) -> Module:
    """Replace free symbols by the inputs that no reader took. Any other input is an error."""
    if not reading.inputs:
        return module
    if isinstance(reading.inputs, _Inputs) and reading.inputs.qiskit_expressions:
        module = _with_parameters_noted(module, reading.inputs.qiskit_expressions)
    given = {
        name: value for name, value in reading.inputs.items() if name not in reading.inputs_read
    }
    as_bits = [each.name for each in module.bit_registers if each.role == "input"]
    known = dict.fromkeys(
        [*module.parameters, *module.parameter_types, *as_bits, *reading.inputs_read]
    )
    values: dict[str, Angle] = {}
    for name, whole in given.items():
        if name not in known:
            others = f"it has {listed([*map(quoted, known)][:6], 'and') or 'none'}"
            raise SourceError(
                f"the program has no input {quoted(name)}", hint=did_you_mean(name, known) or others
            )
        if name in as_bits:
            module = _with_input_stored(module, name, whole)
            if name not in module.parameter_types:
                continue
        shape = module.parameter_types[name].shape if name in module.parameter_types else ()
        for element, value in elements_of(name, whole, shape, NOWHERE).items():
            if not isinstance(value, int | float | Symbolic):
                raise SourceError(f"the input {quoted(element)} needs a real number or a symbol")
            values[element] = value if isinstance(value, Symbolic) else _finite(element, value)
    if not values:
        return module
    names = [
        symbol
        for name in module.parameters
        for symbol in (symbols_in([values[name]]) if name in values else [name])
    ]
    return replace(module, body=bind(module.body, values), parameters=tuple(dict.fromkeys(names)))


def one_point(module: Module, parameters: Any) -> Mapping[str, float]:
    from qbridge.execution.parameters import as_points

    points, swept = as_points(parameters, module.parameters)
    if swept:
        raise SourceError("this takes one value for each parameter", hint="only run takes a sweep")
    return points[0]


def with_values(module: Module, parameters: Any) -> Module:
    """The module with one value bound to each symbol that `parameters` names."""
    if parameters is None:
        return module
    from qbridge.execution.parameters import bound

    with working_on(module):
        point = one_point(module, parameters)
        # An integer input may be read as bits too.
        for register in module.bit_registers:
            if register.role == "input" and register.type:
                rows = _values_of(register.name, register.type.shape, point)
                module = module if rows is None else _with_input_stored(module, register.name, rows)
        return bound(module, point)


def _values_of(name: str, shape: tuple[int, ...], point: Mapping[str, float]) -> Input | None:
    """The input's value as nested tuples, if the point has any of it."""
    if not shape:
        return point.get(name)
    rows = [_values_of(f"{name}[{i}]", shape[1:], point) for i in range(shape[0])]
    return tuple([row for row in rows if row is not None]) or None


def _with_input_stored(module: Module, name: str, given: Input) -> Module:
    """The input's register becomes a variable, which the program starts by setting."""
    register = next(each for each in module.bit_registers if each.name == name and each.role)
    of = register.type
    assert of is not None
    elements = elements_of(name, given, of.shape, NOWHERE).items()
    numbers = [integer_input(element, value, of, NOWHERE) for element, value in elements]
    value = classical.concat([classical.const(each, of.element_width) for each in numbers])
    # As a `bit` register it would show in results.
    kept = of._replace(kind="uint", width=of.element_width) if of.kind == "bit" else of
    variable = replace(register, role=None, type=kept)
    return replace(
        module,
        bit_registers=tuple(
            [variable if each is register else each for each in module.bit_registers]
        ),
        body=(Assign(tuple(register.indices), value), *module.body),
    )


def _with_parameters_noted(module: Module, expressions: list[Any]) -> Module:
    """Add the notes that a circuit with these angles would have, which identify its parameters."""
    from qiskit import QuantumCircuit

    from qbridge.frameworks.qiskit.round_trip.notes import own_notes, part, take_notes

    circuit = QuantumCircuit(1)
    for expression in expressions:
        circuit.rz(expression, 0)
    given, own = take_notes(circuit, labelled=False).get("qiskit", {}), own_notes(module)
    joined = {
        key: part(own, key, dict) | part(given, key, dict) for key in ("parameters", "vectors")
    }
    return replace(module, notes={**module.notes, "qiskit": {**given, **own, **joined}})


def _as_input(name: str, value: Any, qiskit_expressions: list[Any]) -> Input:
    if "numpy" in type(value).__module__ and hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool | str | Symbolic):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return _finite(name, value)
    if isinstance(value, complex):
        return complex(_finite(name, value.real), _finite(name, value.imag))
    if isinstance(value, list | tuple):
        return tuple([_as_input(name, each, qiskit_expressions) for each in value])
    if is_instance(value, "sympy", "Expr"):
        from qbridge.frameworks.cirq.importing.angles import from_value

        return from_value(value)
    if is_instance(value, "qiskit.circuit", "ParameterVector"):
        return _as_input(name, list(value), qiskit_expressions)
    if is_instance(value, "qiskit.circuit", "ParameterExpression"):
        from qbridge.frameworks.qiskit.importing.angles import import_angle

        qiskit_expressions.append(value)
        return import_angle(value)
    raise SourceError(
        f"the input {quoted(name)} cannot be a {type(value).__name__}",
        hint="give a number, a Qiskit Parameter or a SymPy symbol",
    )


def _finite(name: str, value: Any) -> float:
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise SourceError(f"the input {quoted(name)} needs a finite number")
    return number
