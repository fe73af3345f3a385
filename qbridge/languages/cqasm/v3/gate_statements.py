"""Gates, with their modifiers, parameters and operand lists."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, cast

from qbridge.errors import NOWHERE, SourceError, counted, did_you_mean, quoted
from qbridge.ir.angles import Symbol, Symbolic
from qbridge.ir.builder import Builder
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import DefinedGate
from qbridge.ir.instructions import Apply
from qbridge.ir.linear_algebra.one_qubit import euler_angles
from qbridge.ir.operations import inverted, phase, standard, to_power, under_controls
from qbridge.languages.cqasm.v3.expressions import Expressions, Kind, decimal_comma_hint
from qbridge.languages.cqasm.v3.gate_names import COMPUTED, RESERVED, STANDARD
from qbridge.languages.cqasm.v3.operands import Operand, Registers
from qbridge.languages.cqasm.v3.syntax import VERSION_1_HINT, looks_like_version_1
from qbridge.parsing.cache.gate_replay import Numeral, gate_replay
from qbridge.parsing.cache.statement_cache import GateForm, Replay, Shortcut
from qbridge.parsing.grammar import Tree
from qbridge.parsing.names import gate_hint
from qbridge.parsing.operands import broadcast, check_distinct
from qbridge.passes.gates.powers import times

Number = Callable[[Sequence[str]], Any]

_ELSEWHERE = {"cx": "CNOT", "toffoli": "CCX", "sx": "X90", "sxdg": "mX90", "cp": "CR", "id": "I"}
_new = tuple.__new__


def gate_replays(
    tree: Tree, builder: Builder, registers: Registers, expressions: Expressions
) -> tuple[Replay, Shortcut]:
    """A replay that raises each error, and a shortcut for the cache that may just decline."""
    name, arguments = tree.every("name")[0], tree.child("arguments")
    modifiers = [each for each in tree.children if each.kind in ("inv", "pow", "ctrl")][::-1]
    qubit_count, parameter_names = _signature(name, tree)
    qubit_count = _modified_arity(modifiers, qubit_count)
    parameters = _parameters(name, arguments, parameter_names, expressions)
    exponents = [
        expressions.of_kind(each.children[0], Kind.FLOAT, "a power", may_be_free=True).compute
        if each.children
        else None
        for each in modifiers
    ]
    listed = tree.children[-1]
    operands = [registers.operand(each, "qubit", expressions) for each in listed.children]
    if len(operands) != qubit_count:
        spelled = tree.text[: name.end - tree.at]
        raise SourceError(
            f"{quoted(spelled)} takes {counted(qubit_count, 'operand')}, not {len(operands)}",
            hint="for several qubits, list them in one operand: q[0, 1]"
            if qubit_count == 1
            else None,
            at=listed.at,
        )

    template = _template(name, parameters, [each.kind for each in modifiers], exponents)
    thorough = _broadcast(builder, registers, template, operands)
    if modifiers or name.text not in STANDARD or not all(each.is_plain for each in operands):
        return thorough, thorough
    numerals = (
        [expressions.lone_numeral(each, "float") for each in arguments.children]
        if arguments
        else []
    )
    angles = [
        Numeral(*numeral) if numeral else compute
        for numeral, compute in zip(numerals, parameters, strict=True)
    ]

    def replay_for(spelling: str) -> Replay | None:
        return gate_replay(builder, STANDARD[spelling], angles, qubit_count, registers.qubits)

    return thorough, GateForm(replay_for, [operand.at for operand in operands])


def _signature(name: Tree, statement: Tree) -> tuple[int, tuple[str, ...]]:
    if gate := STANDARD.get(name.text):
        return gate.num_qubits, gate.parameter_names
    if name.text in COMPUTED:
        return COMPUTED[name.text]
    hint: str | None
    if looks_like_version_1(statement.text):
        hint = VERSION_1_HINT
    elif name.text.lower() in _ELSEWHERE:
        hint = f"did you mean '{_ELSEWHERE[name.text.lower()]}'?"
    elif name.text.lower() in RESERVED:
        hint = did_you_mean(name.text, RESERVED, "keywords")
    elif name.text in ("qreg", "creg"):
        hint = "this is OpenQASM; cQASM 3 has 'qubit[2] q' and 'bit[2] b'"
    else:
        hint = gate_hint(name.text, [*STANDARD, *COMPUTED, *sorted(RESERVED)], "gate names")
    raise SourceError(f"unknown gate {quoted(name.text)}", hint=hint, at=name.at)


def _modified_arity(modifiers: Sequence[Tree], qubit_count: int) -> int:
    for modifier in modifiers:
        if qubit_count != 1:
            raise SourceError(
                f"'{modifier.kind}' takes a one-qubit gate, but this one acts on {qubit_count}",
                hint="'ctrl' can stand only once, and first" if modifiers[1:] else None,
                at=modifier.at,
            )
        qubit_count += modifier.kind == "ctrl"
    return qubit_count


def _parameters(
    name: Tree, arguments: Tree | None, names: Sequence[str], expressions: Expressions
) -> list[Number]:
    given = arguments.children if arguments else ()
    if len(given) != len(names):
        usage = f"write {name.text}({', '.join(names)})" if names else f"write {name.text} alone"
        raise SourceError(
            f"'{name.text}' takes {counted(len(names), 'parameter')}, not {len(given)}",
            hint=(arguments and len(given) > len(names) > 0 and decimal_comma_hint(arguments))
            or usage,
            at=(arguments or name).at,
        )
    kind = Kind.INT if name.text == "CRk" else Kind.FLOAT
    what, axis = f"the parameter of {name.text}", 3 if name.text == "Rn" else 0
    return [
        expressions.of_kind(each, kind, what, may_be_free=place >= axis).compute
        for place, each in enumerate(given)
    ]


def _template(
    name: Tree, parameters: list[Number], modifiers: list[str], exponents: list[Number | None]
) -> Callable[[Sequence[str]], Sequence[Apply]]:
    """The operations on qubits 0, 1, ..., as a function of the numerals."""
    spelling, at = name.text, name.at

    def operations(numerals: Sequence[str]) -> Sequence[Apply]:
        core, extra = _unmodified(spelling, tuple([each(numerals) for each in parameters]), at)
        for modifier, exponent in zip(modifiers, exponents, strict=True):
            if modifier == "inv":
                core, extra = inverted(core), -extra
            elif exponent:
                power = exponent(numerals)
                if extra and not isinstance(power, Symbolic) and power % 1 == 0:
                    extra = cast(float, times(extra, power))
                elif extra:
                    # The phase decides on which branch each eigenvalue lies.
                    core, extra = Apply(DefinedGate("Rn", 1, (), (core, phase(extra))), (0,)), 0.0
                core = to_power(core, power)
            else:
                core = under_controls(Apply(core.gate, (1,), core.parameters), (0,), (1,))
                return (core, standard("p", 0, parameters=[extra])) if extra else (core,)
        return (core, phase(extra)) if extra else (core,)

    if parameters or any(exponents):
        return operations
    fixed = operations(())
    return lambda _: fixed


def _unmodified(name: str, parameters: tuple[Any, ...], at: int) -> tuple[Apply, float]:
    """The gate, and a global phase that goes with it."""
    if gate := STANDARD.get(name):
        return _new(Apply, (gate, (0, 1, 2)[: gate.num_qubits], parameters, at)), 0.0
    if name == "MS":
        return standard("rxx", 0, 1, parameters=[-math.pi / 2]), 0.0
    if name == "CRk":
        angle = math.ldexp(math.tau, -parameters[0]) if parameters[0] > 0 else 0.0
        return standard("cp", 0, 1, parameters=[angle]), 0.0
    *axis, theta, extra = parameters
    x, y, z = unit_axis(axis, at)
    if isinstance(theta, Symbolic) or isinstance(extra, Symbolic):
        return Apply(_rotation_about(x, y, z), (0,), (theta, extra)), 0.0
    if [x, y, z].count(0.0) == 2:
        rotation = GATES["rx" if x else "ry" if y else "rz"]
        return Apply(rotation, (0,), (theta * (x + y + z),)), extra
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    *angles, own = euler_angles(
        [[cos - 1j * sin * z, -sin * (y + 1j * x)], [sin * (y - 1j * x), cos + 1j * sin * z]]
    )
    return standard("u", 0, parameters=angles), own + extra


@lru_cache(maxsize=64)
def _rotation_about(x: float, y: float, z: float) -> DefinedGate:
    """`Rn` with its angle and its phase as parameters."""
    turn = onto_z([x, y, z], 0, NOWHERE)
    rotation = standard("rz", 0, parameters=[Symbol("theta")])
    body = (*turn, rotation, *map(inverted, reversed(turn)), phase(Symbol("phi")))
    return DefinedGate("Rn", 1, ("theta", "phi"), body)


def onto_z(axis: Sequence[float], qubit: int, at: int) -> list[Apply]:
    """Gates that take the +1 eigenstate along a unit axis to |0>."""
    x, y, z = axis
    if (x, y, z) == (1, 0, 0):
        return [standard("h", qubit, at=at)]
    if (x, y, z) == (0, 1, 0):
        return [standard("sdg", qubit, at=at), standard("h", qubit, at=at)]
    turns = {"rz": math.atan2(y, x), "ry": math.atan2(math.hypot(x, y), z)}
    return [standard(name, qubit, parameters=[-by], at=at) for name, by in turns.items() if by]


def unit_axis(axis: Sequence[float], at: int) -> list[float]:
    largest = max(map(abs, axis))
    if not largest:
        raise SourceError("the axis (0, 0, 0) has no direction", at=at)
    scaled = [component / largest for component in axis]
    return [component / math.hypot(*scaled) for component in scaled]


def _broadcast(
    builder: Builder,
    registers: Registers,
    template: Callable[[Sequence[str]], Sequence[Apply]],
    operands: Sequence[Operand],
) -> Replay:
    selections = [operand.select for operand in operands]
    places = [operand.at for operand in operands]

    def replay(numerals: Sequence[str], at: int) -> bool:
        operations = template(numerals)
        chosen = [select(numerals) for select in selections]
        builder.reserve(len(chosen[0]) * len(operations), at)
        if len(chosen) == 1:
            rows: list[tuple[int, ...]] = list(zip(chosen[0]))
        else:
            rows = broadcast(chosen, places)
            check_distinct(rows, places, lambda _, qubit: registers.label(qubit))
        # Each operation acts on the first operands, in order: all, the control, or none.
        builder.body += [
            _new(Apply, (gate, row[: len(qubits)], angles, at))
            for row in rows
            for gate, qubits, angles, _ in operations
        ]
        return True

    return replay
