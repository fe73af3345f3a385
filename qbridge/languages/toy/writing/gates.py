"""Gates as the toy language has them: built in, or defined by a matrix with every digit."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from decimal import Decimal

from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import Controlled, DefinedGate, Gate, Inverse, MatrixGate, StandardGate
from qbridge.ir.linear_algebra.matrices import matrix_of, reversed_operands
from qbridge.ir.names import Names, identifier
from qbridge.languages.toy.gate_names import BUILT_IN
from qbridge.languages.toy.vocabulary import KEYWORDS

# Wider gates are synthesised: their matrices would fill pages.
_WIDEST_MATRIX = 5
_WIDEST_MODIFIED = 4
_SPELLINGS: dict[Gate, str] = {
    **{gate: name for name, gate in reversed(list(BUILT_IN.items()))},
    GATES["u1"]: "P",
}
_DENOMINATORS = (1, 2, 3, 4, 6, *[2**power for power in range(3, 11)])


def is_native(gate: Gate) -> bool:
    if gate.num_parameters:
        return gate in _SPELLINGS or gate is GPHASE
    if isinstance(gate, DefinedGate):
        return gate.num_qubits > 0
    if isinstance(gate, Controlled | Inverse):
        return gate.num_qubits <= _WIDEST_MODIFIED and _stem(gate) is not None
    return _stem(gate) is not None and gate.num_qubits <= _WIDEST_MATRIX


class GateTexts:
    """The definitions that a program needs, each once, and each after those that it uses."""

    def __init__(self) -> None:
        self.definitions: list[str] = []
        self.names: dict[Hashable, str] = {}
        self.names.update(_SPELLINGS.items())
        self._unused = Names([*BUILT_IN, *KEYWORDS], style=identifier, ignore_case=True)

    def of_matrix(self, gate: Gate, at: int) -> str:
        rows = reversed_operands(matrix_of(gate, (), at)).tolist()
        name = self._claim(gate, _stem(gate) or "U", "")
        matrix = ";\n     ".join([", ".join(map(_complex, row)) for row in rows])
        self.definitions.append(f"define gate {name} as matrix {{\n    [{matrix}]\n}};")
        return name

    def by_body(self, key: Hashable, wanted: str, body: Sequence[str], remark: str = "") -> str:
        name = self._claim(key, wanted, remark)
        self.definitions += [f"define gate {name} for p {{", *indented(body), "};"]
        return name

    def _claim(self, key: Hashable, wanted: str, remark: str) -> str:
        name = self.names[key] = self._unused.claim(wanted)
        if remark:
            self.definitions.append(f"# {name} is {remark}.")
        return name


def angle_text(angle: float) -> str:
    """A fraction of pi where that reads back as the same float, and else every digit."""
    for denominator in _DENOMINATORS if 0 < abs(angle) < 100 else ():
        numerator = round(angle / math.pi * denominator)
        if numerator * math.pi / denominator == angle:
            times = {1: "pi", -1: "-pi"}.get(numerator, f"{numerator} * pi")
            return times if denominator == 1 else f"{times} / {denominator}"
    return _real(angle)


def value_text(value: complex) -> str:
    return str(value).lower() if isinstance(value, int) else _complex(value)


def indented(lines: Sequence[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _stem(gate: Gate) -> str | None:
    """A name for a gate that is a known matrix under controls and inverses."""
    if isinstance(gate, StandardGate):
        return gate.name.upper()
    if isinstance(gate, MatrixGate):
        return gate.name or "U"
    if isinstance(gate, Controlled | Inverse) and (base := _stem(gate.base)):
        return f"{base}_DG" if isinstance(gate, Inverse) else "C" * len(gate.states) + base
    return None


def _complex(value: complex) -> str:
    if not value.imag:
        return _real(value.real)
    if not value.real:
        return f"{_real(value.imag)}i"
    return f"{_real(value.real)} {'-' if value.imag < 0 else '+'} {_real(abs(value.imag))}i"


def _real(value: float) -> str:
    """The language has no exponents."""
    return format(Decimal(repr(value + 0.0)), "f").removesuffix(".0")
