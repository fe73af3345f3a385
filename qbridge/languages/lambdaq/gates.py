"""LambdaQ's gate names, and the gate of the IR that each one means."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from qbridge.errors import SourceError, counted, quoted
from qbridge.ir.angles import Symbol
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import DefinedGate, Gate, Inverse, Power, StandardGate
from qbridge.ir.operations import standard
from qbridge.parsing.names import gate_hint

STANDARD: Mapping[str, str] = {
    "ID": "id",
    "H": "h",
    "X": "x",
    "Y": "y",
    "Z": "z",
    "S": "s",
    "S_DAG": "sdg",
    "T": "t",
    "T_DAG": "tdg",
    "SQRT_X": "sx",
    "SQRT_X_DAG": "sxdg",
    "SQRT_Y": "sy",
    "SQRT_Y_DAG": "sydg",
    "RX": "rx",
    "RY": "ry",
    "RZ": "rz",
    "U1": "p",
    "U2": "u2",
    "U3": "u",
    "SWAP": "swap",
    "SQRT_SWAP": "sqrt_swap",
    "SQRT_SWAP_DAG": "sqrt_swapdg",
    "ISWAP": "iswap",
}

_ODD_PHASE = (standard("cx", 0, 1), standard("p", 1, parameters=[Symbol("theta")]))
BUILT_IN: Mapping[str, Gate] = {
    **{name: GATES[standard_name] for name, standard_name in STANDARD.items()},
    "FSWAP": DefinedGate("fswap", 2, (), (standard("swap", 0, 1), standard("cz", 0, 1))),
    "SWAP_THETA": DefinedGate(
        "swap_theta", 2, ("theta",), (*_ODD_PHASE, standard("cx", 1, 0), standard("cx", 0, 1))
    ),
}

# For each ROOT gate, its orders 0, 1, ... as far as they have names of their own.
ROOTS: Mapping[str, Sequence[str]] = {
    f"ROOT_{named[0]}{dagger}": (named[0], *[name + dagger for name in named[1:]])
    for named in (("X", "SQRT_X"), ("Y", "SQRT_Y"), ("Z", "S", "T"), ("SWAP", "SQRT_SWAP"))
    for dagger in ("", "_DAG")
}

FOURIER = ("QFT", "QFT_DAG")

_UNLESS_GIVEN: Mapping[str, StandardGate] = {
    "CNOT": GATES["cx"],
    "CZ": GATES["cz"],
    "TOFFOLI": GATES["ccx"],
    "FREDKIN": GATES["cswap"],
}

_NOT_A_GATE = "a function needs no 'gate', and cannot be controlled this way: control f (c, t)"
# Where the nearest spelling would be another gate, or there is none.
_OTHER_NAMES: Mapping[str, str] = {
    **{
        other.upper(): f"it is called {quoted(name)} here"
        for name, other in (
            *STANDARD.items(),
            *[(name, gate.name) for name, gate in _UNLESS_GIVEN.items()],
            ("ID", "i"),
            ("X", "not"),
            ("QFT_DAG", "iqft"),
        )
        if other.upper() != name
    },
    **{
        f"C{name}": f"write 'ctrl-gate {name}{angle} t with [c @1]'"
        for names, angle in ((("H", "Y", "S", "T"), ""), (("RX", "RY", "RZ", "U1"), " 0.5"))
        for name in names
    },
}


class Basis(NamedTuple):
    """A state is the basis state `bit`, followed by `gates`."""

    bit: int
    gates: tuple[str, ...]


STATES: Mapping[str, Basis] = {
    "@0": Basis(0, ()),
    "@1": Basis(1, ()),
    "@+": Basis(0, ("h",)),
    "@-": Basis(1, ("h",)),
    "@+i": Basis(0, ("h", "s")),
    "@-i": Basis(1, ("h", "s")),
}


class Operation(NamedTuple):
    gate: Gate
    parameters: tuple[float, ...] = ()


Family: TypeAlias = str | Gate
"""A gate without its numbers: the name of a built-in one, or one from `gates=`."""


def gate_names(given: Mapping[str, Gate]) -> list[str]:
    return [*BUILT_IN, *ROOTS, *FOURIER, *given, *_UNLESS_GIVEN]


def gate_named(name: str, given: Mapping[str, Gate], at: int) -> Gate:
    gate = BUILT_IN.get(name) or given.get(name) or _UNLESS_GIVEN.get(name)
    if gate is None:
        raise SourceError(
            f"unknown gate {quoted(name)}",
            hint=_OTHER_NAMES.get(name.upper())
            or gate_hint(name, gate_names(given), "gate names")
            or (
                _NOT_A_GATE
                if name[0].islower()
                else "pass its matrix, or a Qiskit or Cirq gate, in gates="
            ),
            at=at,
        )
    return gate


def number_count(family: Family) -> int:
    """How many numbers follow the gate's name: its angles, its order or its width."""
    if not isinstance(family, str):
        return family.num_parameters
    if family in ROOTS or family in FOURIER:
        return 1
    return BUILT_IN[family].num_parameters if family in BUILT_IN else 0


def takes_angles(family: Family) -> bool:
    return not isinstance(family, str) or family in BUILT_IN


def width(family: Family) -> int | None:
    """The qubits of a gate that takes numbers; None if its number says so."""
    if not isinstance(family, str):
        return family.num_qubits
    return None if family in FOURIER else BUILT_IN[ROOTS.get(family, (family,))[0]].num_qubits


def example(name: str, count: int) -> str:
    if name in FOURIER:
        return f"gate {name} [3] qubits"
    numbers = f"({', '.join(['0.5'] * count)})" if count > 1 else "2" if name in ROOTS else "0.5"
    return f"gate {name} {numbers} t"


def wrong_width(wanted: int, given: int, at: int) -> SourceError:
    return SourceError(
        f"this gate takes {counted(wanted, 'qubit')}, but is given {given:,}",
        hint="'withLength' gives the length of a list, and the list",
        at=at,
    )


def operation(family: Family, numbers: Sequence[float], angle_unit: str, at: int) -> Operation:
    """A gate that takes numbers, with these ones."""
    if isinstance(family, str) and not takes_angles(family):
        return _of_whole_number(family, int(numbers[0]), at)
    scale = math.tau if angle_unit == "turns" else 1.0
    try:
        angles = tuple([number * scale for number in numbers])
    except OverflowError:
        angles = (math.inf,)
    if not all(map(math.isfinite, angles)):
        raise SourceError("this angle is too large for a float", at=at)
    return Operation(BUILT_IN[family] if isinstance(family, str) else family, angles)


def _of_whole_number(name: str, number: int, at: int) -> Operation:
    if number < 0:
        what = "order" if name in ROOTS else "width"
        raise SourceError(f"the {what} of {quoted(name)} must be 0 or more, not {number}", at=at)
    if name in ROOTS:
        return _root(name, number)
    return Operation(_fourier(number) if name == "QFT" else Inverse(_fourier(number)))


def _fourier(size: int) -> DefinedGate:
    """The first qubit is the most significant."""
    body = []
    for target in range(size):
        body.append(standard("h", target))
        body += [
            standard("cp", control, target, parameters=[math.ldexp(math.pi, target - control)])
            for control in range(target + 1, size)
        ]
    body += [standard("swap", low, size - 1 - low) for low in range(size // 2)]
    return DefinedGate("qft", size, (), tuple(body))


def _root(name: str, order: int) -> Operation:
    named = ROOTS[name]
    if order < len(named):
        return Operation(BUILT_IN[named[order]])
    exponent = math.ldexp(-1.0 if name.endswith("_DAG") else 1.0, -order)
    if named[0] == "Z":
        return Operation(GATES["p"], (math.pi * exponent,))
    return Operation(Power(BUILT_IN[named[0]]), (exponent,))
