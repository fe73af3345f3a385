"""Assignments to variables and registers, in the form that suits the target's type."""

from __future__ import annotations

import struct
from fractions import Fraction

from qbridge.ir import classical
from qbridge.ir.classical import Bits, Const, Expr, Op
from qbridge.languages.openqasm.v3.writing.expressions import (
    ATOM,
    SIGNED,
    Expressions,
    Text,
    bit_string,
    cast,
    joined,
    pieces,
)
from qbridge.languages.openqasm.v3.writing.names import Identifiers, Run, Wires
from qbridge.languages.writing import decimal

_FLOAT_FORMATS = {16: "<e", 32: "<f", 64: "<d"}
# A fraction of pi is computed as a float, which must round to the same angle.
_WIDEST_FRACTION = 40
_OPERATORS = {"bit": ("and", "or", "xor"), "angle": ("and", "or", "xor", "add", "sub")}


class Assignments:
    def __init__(self, bits: Wires, expressions: Expressions, names: Identifiers) -> None:
        self._temporaries: dict[int, str] = {}
        """By width, the variable that holds a value on its way into scattered bits."""
        self._bits = bits
        self._expressions = expressions
        self._names = names

    def declarations(self) -> list[str]:
        return [f"uint[{width}] {name} = 0;" for width, name in self._temporaries.items()]

    def lines(self, bits: tuple[int, ...], value: Expr) -> list[str]:
        runs = self._bits.runs(bits)
        if len(runs) == 1:
            (run,) = runs
            target = run.text() if run.size > 1 or _is_typed(run) else self._bits.texts[bits[0]]
            text = self.value(run, value)
            if text.parts and text.parts[0] == target:
                return [f"{target} {text.parts[1]}= {text.parts[2]};"]
            return [f"{target} = {text.text};"]
        if not runs or (
            isinstance(value, Bits | Const) and classical.bits_in(value).isdisjoint(bits)
        ):
            return [
                line
                for run, start, part in pieces(runs, value)
                for line in self.lines(bits[start : start + run.size], part)
            ]
        if value.width not in self._temporaries:
            self._temporaries[value.width] = self._names.claim("value ")
        held = self._temporaries[value.width]
        copies = [f"{self._bits.texts[index]} = {held}[{i}];" for i, index in enumerate(bits)]
        return [f"{held} = {self._expressions.modular(value).text};", *copies]

    def value(self, run: Run, word: Expr) -> Text:
        """The word as a value of the run's type."""
        kind, width = run.storage.kind if _is_typed(run) else "bit", run.size
        if kind in ("int", "uint"):
            if isinstance(word, Const):
                return self._expressions.exact(word, kind == "int")
            return self._expressions.modular(word)
        if kind == "float":
            assert isinstance(word, Const)
            data = word.value.to_bytes(width // 8, "little")
            return _atom(decimal(struct.unpack(_FLOAT_FORMATS[width], data)[0]))
        if kind == "angle" and isinstance(word, Const):
            return _atom(_angle(word))
        if width == 1 and kind != "angle":
            return self._expressions.truth(word)
        if same := self._of_one_type(word, kind):
            return same
        number = self._expressions.modular(word)
        number = number if number.width == width else cast(number, width, False)
        bits = number.uncast or f"bit[{width}]({number.text})"
        return _atom(bits if kind == "bit" else f"angle[{width}]({bits})")

    def _of_one_type(self, word: Expr, kind: str) -> Text | None:
        """The word without a cast, if it is made only of registers, or of angles, of its width."""
        match word:
            case Const():
                return _atom(
                    bit_string(word) if kind == "bit" else f"angle[{word.width}]({_angle(word)})"
                )
            case Bits() if word.width > 1:
                run, *others = self._bits.runs(word.indices)
                fits = run.storage.kind == kind and (run.is_whole or kind == "bit")
                return _atom(run.text()) if fits and not others else None
            case Op("not", (inner,)) if operand := self._of_one_type(inner, kind):
                return Text(f"~{operand.at_least(ATOM)}", SIGNED, (0, 0))
            case Op(
                "concat", (Const(0, places), Bits(indices)) | (Bits(indices), Const(0, places))
            ):
                (storage, start, _), *others = self._bits.runs(indices)
                is_left = isinstance(word.operands[0], Const)
                if (storage.kind, storage.size, start, others) == (
                    kind,
                    word.width,
                    0 if is_left else places,
                    [],
                ):
                    return joined(
                        _atom(storage.name), "shl" if is_left else "sar", _atom(str(places))
                    )
            case Op(operator, (left, right)) if operator in _OPERATORS[kind]:
                first, last = self._of_one_type(left, kind), self._of_one_type(right, kind)
                return first and last and joined(first, operator, last)
        return None


def _is_typed(run: Run) -> bool:
    """Whether it is a whole variable, as opposed to bits of a register or of a number."""
    return run.is_whole and run.storage.kind != "bit"


def _atom(text: str) -> Text:
    return Text(text, ATOM, (0, 0))


def _angle(word: Const) -> str:
    top, bottom = Fraction(2 * word.value, 1 << word.width).as_integer_ratio()
    if (top > 1 and word.width > _WIDEST_FRACTION) or bottom >> 62:
        return f"angle[{word.width}]({bit_string(word)})"
    return {0: "0", 1: "pi"}.get(top, f"{top} * pi") + f" / {bottom}" * (bottom > 1)
