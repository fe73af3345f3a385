"""Run-time values as OpenQASM 3 expressions, with a cast only where a wrap would show.

The IR's operators wrap at their width, while the language computes with whole integers. So each
text is only known to equal its word *modulo* 2 ** width, and carries the range that it really has.
That is enough for an assignment or a sum. A comparison casts the text if its range is too wide.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

from qbridge.ir import classical
from qbridge.ir.classical import BinaryOperator, Bits, Const, Expr, Op, Slice, binary
from qbridge.ir.integers import Bounds, full_range, includes, result_bounds, width_for
from qbridge.ir.variables import MACHINE_WIDTH
from qbridge.languages.openqasm.v3.writing.names import Run, Wires

# How tightly a text binds. The loosest ones are put in parentheses inside any other operator.
LOGIC, BITWISE, COMPARISON, SUM, PRODUCT, SIGNED, ATOM = range(7)
SIGNS: Mapping[str, tuple[str, int]] = {
    "and": ("&", BITWISE),
    "or": ("|", BITWISE),
    "xor": ("^", BITWISE),
    "shl": ("<<", BITWISE),
    "sar": (">>", BITWISE),
    "add": ("+", SUM),
    "sub": ("-", SUM),
    "mul": ("*", PRODUCT),
    "sdiv": ("/", PRODUCT),
    "srem": ("%", PRODUCT),
}
_ASSOCIATIVE = ("and", "or", "xor")
_LOGIC = (*_ASSOCIATIVE, "not", "select", "eq", "lt", "slt")
_LARGEST_WRITTEN = 2_000
_DEEPEST_WRITTEN = 40
# How often each operand is written, where an operator has to be spelled out.
_COPIES = {"select": (2, 1, 1), "div": (1, 3), "mod": (2, 3), "smod": (1, 3), "floordiv": (2, 4)}
_WIDEST_UNWRAPPED = 256


class Text(NamedTuple):
    text: str
    binding: int
    span: Bounds
    kind: str = ""
    """`int` or `uint`, if a reader is sure to give it that type."""
    width: int | None = None
    parts: tuple[str, str, str] | None = None
    """The left operand, the sign and the right operand, for a compound assignment."""
    uncast: str | None = None
    """The bits that it casts, which another cast of that width can take as they are."""

    def at_least(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def is_too_large(word: Expr) -> bool:
    """Whether the text would be too long, or nest too deeply for a reader."""

    def measure(part: Expr, outer: str) -> tuple[int, int]:
        if isinstance(part, Slice):
            return measure(part.operand, "")
        if not isinstance(part, Op):
            return 1, 0
        sizes, depths = zip(*[measure(each, part.operator) for each in part.operands], strict=True)
        copies = _COPIES.get(part.operator, [1] * len(sizes))
        in_chain = part.operator == outer and outer in _ASSOCIATIVE
        return 1 + sum(map(int.__mul__, sizes, copies)), max(depths) + (not in_chain)

    if classical.size(word) > _LARGEST_WRITTEN:
        return True
    size, depth = measure(word, "")
    return size > _LARGEST_WRITTEN or depth > _DEEPEST_WRITTEN


def literal(value: int) -> Text:
    text = str(value) if value.bit_length() <= MACHINE_WIDTH else hex(value)
    return Text(text, SIGNED if value < 0 else ATOM, (value, value), "int")


def bit_string(word: Const) -> str:
    return f'"{word.value:0{word.width}b}"'


def cast(number: Text, width: int, signed: bool) -> Text:
    kind, full = "int" if signed else "uint", full_range(width, signed)
    inner = number.uncast if number.uncast and number.width == width else number.text
    span = number.span if includes(full, number.span) else full
    return Text(f"{kind}[{width}]({inner})", ATOM, span, kind, width)


def joined(left: Text, operator: str, right: Text) -> Text:
    """The two around the operator's sign, with the parentheses that a person would write."""
    sign, binding = SIGNS[operator]
    in_chain = left.parts is not None and left.parts[1] == sign
    least = SIGNED if binding == BITWISE else binding
    first = left.text if in_chain else left.at_least(least)
    text = f"{first} {sign} {right.at_least(max(least, binding + 1))}"
    return Text(text, binding, (0, 1), parts=(left.text, sign, right.text))


def _chain(word: Op) -> list[Expr]:
    """The operands of a run of one associative operator."""
    found: list[Expr] = []
    pending: list[Expr] = [word]
    while pending:
        part = pending.pop()
        if isinstance(part, Op) and part.operator == word.operator:
            pending += part.operands[::-1]
        else:
            found.append(part)
    return found


class Expressions:
    def __init__(self, bits: Wires, widest_literal: int) -> None:
        self._widest_literal = widest_literal
        self._bits = bits
        self._written: dict[int, tuple[Expr, Text]] = {}

    def is_plain_test(self, word: Expr) -> bool:
        """One bit, or a register against a constant: the conditions that every reader takes."""
        match word:
            case Bits() | Op("not", (Bits(),)):
                return True
            case Op("eq", (Bits(indices), Const())):
                first, *others = self._bits.runs(indices)
                return first.is_whole and first.storage.kind == "bit" and not others
        return False

    def truth(self, word: Expr) -> Text:
        """A word of width 1 as a `bool` or a `bit`."""
        match word:
            case Const(value):
                return Text("true" if value else "false", ATOM, (value, value))
            case Bits((index,)) if self._bits.texts[index]:
                return Text(self._bits.texts[index], ATOM, (0, 1))
            case Op("not", (Op("eq" | "lt" | "slt") as test,)):
                return self._comparison(test, holds=False)
            case Op("eq" | "lt" | "slt"):
                return self._comparison(word, holds=True)
            case Op("not", (inner,)):
                return Text(f"!{self.truth(inner).at_least(ATOM)}", SIGNED, (0, 1))
            case Op("and" | "or"):
                parts = [self.truth(each).at_least(COMPARISON) for each in _chain(word)]
                return Text(
                    (" && " if word.operator == "and" else " || ").join(parts), LOGIC, (0, 1)
                )
            case Op("xor"):
                return reduce(lambda a, b: joined(a, "xor", b), map(self.truth, _chain(word)))
            case Op("select", (test, if_true, if_false)):
                sides = (
                    binary("and", test, if_true),
                    binary("and", classical.invert(test), if_false),
                )
                return self.truth(binary("or", *sides))
        number = self._read(word) if isinstance(word, Bits) else self._computed(word)
        if not includes((0, 1), number.span):
            number = self._operate("and", number, literal(1), 1)
        return Text(f"{number.at_least(SUM)} != 0", COMPARISON, (0, 1))

    def _comparison(self, test: Op, *, holds: bool) -> Text:
        left, right = test.operands
        if test.operator == "eq":
            numbers = [self.modular(each) for each in test.operands if not isinstance(each, Const)]
            signed = any(each.span[0] < 0 for each in numbers)
            # A few low bits of a number read best with no sign.
            signed &= not (isinstance(left, Bits) and not self._bits.runs(left.indices)[0].is_whole)
            sign = "==" if holds else "!="
        else:
            signed, sign = test.operator == "slt", "<" if holds else ">="
            if isinstance(left, Const):
                left, right, sign = right, left, ">" if holds else "<="
        first, last = (self.exact(each, signed).at_least(SUM) for each in (left, right))
        if isinstance(left, Bits) and self.is_plain_test(test):
            first = self._bits.runs(left.indices)[0].text()
            if isinstance(right, Const) and right.value.bit_length() > self._widest_literal:
                last = bit_string(right)
        return Text(f"{first} {sign} {last}", COMPARISON, (0, 1))

    def exact(self, word: Expr, signed: bool) -> Text:
        """The word's value, as a signed or an unsigned integer."""
        if isinstance(word, Const):
            return literal(classical.signed_value(word) if signed else word.value)
        number = self.modular(word)
        fits = includes(full_range(word.width, signed), number.span)
        return number if fits else cast(number, word.width, signed)

    def modular(self, word: Expr) -> Text:
        """An integer that equals the word modulo 2 ** its width."""
        if isinstance(word, Const):
            return literal(word.value)
        if isinstance(word, Bits):
            return self._read(word)
        if id(word) not in self._written:
            is_logic = isinstance(word, Op) and word.operator in _LOGIC and word.width == 1
            self._written[id(word)] = word, self.truth(word) if is_logic else self._computed(word)
        return self._written[id(word)][1]

    def _read(self, word: Bits) -> Text:
        runs = self._bits.runs(word.indices)
        if len(runs) > 1:
            return self._concatenated([part for _, _, part in pieces(runs, word)], word.width)
        storage, start, size = run = runs[0]
        is_number = storage.kind in ("int", "uint")
        if size == 1 and self._bits.texts[word.indices[0]] and not (is_number and run.is_whole):
            return self.truth(word)
        if not is_number:
            bits = run.text()
            if storage.kind == "angle" and run.is_whole:
                bits = f"bit[{size}]({bits})"
            return cast(Text(bits, ATOM, full_range(size, False)), size, False)._replace(
                uncast=bits
            )
        span = full_range(storage.size, storage.kind == "int")
        whole = Text(
            storage.name, ATOM, span, storage.kind, storage.size if storage.sized else None
        )
        return self._shifted_right(whole, literal(start)) if start else whole

    def _computed(self, word: Op | Slice) -> Text:
        if isinstance(word, Slice):
            number = self.modular(word.operand)
            return self._shifted_right(number, literal(word.start)) if word.start else number
        operator, width, left, right = (
            word.operator,
            word.width,
            word.operands[0],
            word.operands[-1],
        )
        match operator:
            case "sext":
                return self.exact(left, True)
            case "concat":
                return self._concatenated(list(word.operands), width)
            case "not":
                return self._inverted(self.modular(left), width)
            case "shl":
                return self._shifted_left(self.modular(left), self.exact(right, False), width)
            case "shr" | "sar":
                number = self.exact(left, operator == "sar")
                return self._shifted_right(number, self.exact(right, False))
            case "sdiv" | "srem":
                return self._operate(
                    operator, self.exact(left, True), self.exact(right, True), width
                )
            case "add" | "sub" | "mul" | "and" | "or" | "xor":
                first, *others = _chain(word) if operator in _ASSOCIATIVE else word.operands
                number = self.modular(first)
                for other in others:
                    number = self._operate(
                        operator, number, self._second(word, number, other), width
                    )
                return number
        return self.modular(_spelled_out(word))

    def _second(self, word: Op, first: Text, second: Expr) -> Text:
        """The right operand. A constant's bits may stand for a negative number."""
        if not isinstance(second, Const):
            return self.modular(second)
        values = second.value, classical.signed_value(second)
        for value, signed in zip(values, (False, True), strict=True):
            if word.operator == "add" or word.operator == "sub" or word.operator == "mul":
                span = result_bounds(word.operator, first.span, (value, value))
                if includes(full_range(word.width, signed), span):
                    return literal(value)
        return literal(values[first.span[0] < 0])

    def _operate(self, operator: BinaryOperator, left: Text, right: Text, width: int) -> Text:
        span = result_bounds(operator, left.span, right.span)
        kind, size = "" if operator in _ASSOCIATIVE else "int", None
        if operator in _ASSOCIATIVE and left.kind and left.width:
            same = (left.kind, left.width) == (right.kind, right.width)
            if same or (right.span[0] == right.span[1] and includes(_type_range(left), right.span)):
                kind, size = left.kind, left.width
        # Types of a stated width of 64 bits or more are not promoted, and wrap.
        if wide := [each for each in (left, right) if (each.width or 0) >= MACHINE_WIDTH]:
            widest = max(wide, key=lambda each: (each.width, each.kind))
            if not includes(_type_range(widest), span) and (widest.width or 0) < width:
                return self._operate(operator, cast(left, width, True), right, width)
            kind, size = widest.kind, widest.width
            span = span if includes(_type_range(widest), span) else _type_range(widest)
        result = joined(left, operator, right)
        if operator == "sub" and left.text == "0":
            result = Text(f"-{right.at_least(ATOM)}", SIGNED, span)
        elif operator == "mul" and right == literal(right.span[0]) and left.binding >= SIGNED:
            result = result._replace(text=f"{right.text} * {left.text}")
        elif operator == "add" and right.span[1] < 0 and right == literal(right.span[1]):
            result = joined(left, "sub", literal(-right.span[1]))
        result = result._replace(span=span, kind=kind, width=size)
        return (
            result if width_for(*span) <= width + _WIDEST_UNWRAPPED else cast(result, width, False)
        )

    def _inverted(self, number: Text, width: int) -> Text:
        if number.kind != "int" and not (number.kind and (number.width or 0) >= width):
            number = cast(number, width, False)
        low, high = number.span
        ones = -1 if number.kind == "int" else _type_range(number)[1]
        text = f"~{number.at_least(ATOM)}"
        return Text(text, SIGNED, (ones - high, ones - low), number.kind, number.width)

    def _shifted_left(self, number: Text, amount: Text, width: int) -> Text:
        """A shift keeps its operand's type, which must therefore be wide enough."""
        known = amount.span[0] == amount.span[1]
        if not number.kind or (number.width or MACHINE_WIDTH) < width:
            number = cast(number, width, False)
        span = _type_range(number)
        if known and (
            number.width is None or includes(span, result_bounds("shl", number.span, amount.span))
        ):
            span = result_bounds("shl", number.span, amount.span)
        return joined(number, "shl", amount)._replace(
            span=span, kind=number.kind, width=number.width
        )

    def _shifted_right(self, number: Text, amount: Text) -> Text:
        span = result_bounds("sar", number.span, amount.span)
        return joined(number, "sar", amount)._replace(
            span=span, kind=number.kind, width=number.width
        )

    def _concatenated(self, parts: list[Expr], width: int) -> Text:
        terms, start = [], 0
        for part in parts:
            if not isinstance(part, Const):
                is_top = start + part.width == width
                term = self.modular(part) if is_top else self.exact(part, False)
                terms.append(self._shifted_left(term, literal(start), width) if start else term)
            elif part.value:
                terms.append(literal(part.value << start))
            start += part.width
        return reduce(lambda a, b: self._operate("or", a, b, width), terms)


def _type_range(number: Text) -> Bounds:
    return full_range(number.width or MACHINE_WIDTH, number.kind == "int")


def _spelled_out(word: Op) -> Expr:
    """An equal word, or a wider one with the same low bits, of operators that the language has."""
    left, right, width = word.operands[0], word.operands[-1], word.width
    if word.operator == "select":
        if_true = binary("mul", left, word.operands[1])
        return binary("add", if_true, binary("mul", classical.invert(left), right))
    signed = word.operator in classical.SIGNED
    a, b = (classical.resize(each, width + 1, signed=signed) for each in (left, right))
    if not signed:
        # The language leaves division by zero undefined.
        by_zero = classical.equals(right, 0)
        result = binary("sdiv" if word.operator == "div" else "srem", a, binary("or", b, by_zero))
        instead = classical.const(-1, width) if word.operator == "div" else left
        return binary("or", result, binary("mul", by_zero, instead))
    if isinstance(b, Const) and b.value.bit_count() == 1:
        if word.operator == "smod":
            return binary("and", left, Const(b.value - 1, width))
        return binary("sar", left, Const(b.value.bit_length() - 1, width))
    rest = binary("srem", binary("add", binary("srem", a, b), b), b)
    return rest if word.operator == "smod" else binary("sdiv", binary("sub", a, rest), b)


def pieces(runs: list[Run], word: Expr) -> list[tuple[Run, int, Expr]]:
    """For each run, where its part of the word starts, and that part."""
    found, start = [], 0
    for run in runs:
        found.append((run, start, classical.extract(word, start, run.size)))
        start += run.size
    return found
