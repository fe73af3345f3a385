"""Run-time values as OpenQASM 3 expressions. A cast after each operator makes it wrap."""

from __future__ import annotations

from collections.abc import Mapping
from operator import mul

from qbridge.ir import classical
from qbridge.ir.classical import Bits, Const, Expr, Op, Slice
from qbridge.languages.openqasm.v3.writing.names import Identifiers, Run, Wires

_SIGNS = {
    "and": "&",
    "or": "|",
    "xor": "^",
    "add": "+",
    "sub": "-",
    "mul": "*",
    "div": "/",
    "mod": "%",
    "shl": "<<",
    "shr": ">>",
}
_LARGEST_WRITTEN = 2_000
_REPEATS: Mapping[str, tuple[int, ...]] = {"select": (1,), "div": (0, 2), "mod": (1, 2)}


def is_too_large(word: Expr) -> bool:
    """Spelling out a `select` or a division repeats operands, which nesting multiplies."""

    def written_size(part: Expr) -> int:
        if isinstance(part, Slice):
            return 1 + written_size(part.operand)
        if not isinstance(part, Op):
            return 1
        if part.operator in classical.SIGNED:
            return _LARGEST_WRITTEN + 1
        sizes = [written_size(each) for each in part.operands]
        repeats = _REPEATS.get(part.operator, ())
        return 1 + sum(sizes) + sum(map(mul, sizes, repeats))

    return classical.size(word) > _LARGEST_WRITTEN or written_size(word) > _LARGEST_WRITTEN


def _literal(value: int) -> str:
    return str(value) if value.bit_length() <= 64 else hex(value)


class Words:
    def __init__(self, bits: Wires, names: Identifiers) -> None:
        self.temporaries: dict[int, str] = {}
        """By width, the variable that holds a value on its way into scattered bits."""
        self._bits = bits
        self._names = names

    def is_plain_test(self, word: Expr) -> bool:
        """One bit, or a register against a constant: the conditions that every reader takes."""
        match word:
            case Bits() | Op("not", (Bits(),)):
                return True
            case Op("eq", (Bits(indices), Const())):
                first, *others = self._bits.runs(indices)
                return first.is_whole and not others
        return False

    def truth(self, word: Expr) -> str:
        match word:
            case Const(value):
                return "true" if value else "false"
            case Bits((index,)):
                return self._bits.texts[index]
            case Op("not", (Op("eq" | "lt") as test,)):
                return self._comparison(test, "!=" if test.operator == "eq" else ">=")
            case Op("eq" | "lt"):
                return self._comparison(word, "==" if word.operator == "eq" else "<")
            case Op("not", (inner,)):
                return f"!{self._grouped(inner)}"
            case Op("and" | "or", (left, right)):
                sign = "&&" if word.operator == "and" else "||"
                return f"{self._grouped(left)} {sign} {self._grouped(right)}"
            case Op("xor", (left, right)):
                return f"bool({self.truth(left)}) != bool({self.truth(right)})"
        return f"{self._unsigned(word)} != 0"

    def _grouped(self, word: Expr) -> str:
        text = self.truth(word)
        return f"({text})" if " " in text else text

    def _comparison(self, test: Op, sign: str) -> str:
        left, right = test.operands
        if isinstance(left, Bits) and self.is_plain_test(test) and left.width > 1:
            return f"{self._bits.runs(left.indices)[0].text()} {sign} {self._operand(right)}"
        return f"{self._operand(left)} {sign} {self._operand(right)}"

    def _operand(self, word: Expr) -> str:
        return _literal(word.value) if isinstance(word, Const) else self._unsigned(word)

    def _unsigned(self, word: Expr) -> str:
        """An expression of type `uint[width]` that needs no parentheses."""
        cast = f"uint[{word.width}]"
        if isinstance(word, Const):
            return f"{cast}({_literal(word.value)})"
        if isinstance(word, Slice):
            shift = f" >> {word.start}" * bool(word.start)
            return f"{cast}({self._unsigned(word.operand)}{shift})"
        if word.width == 1 and (
            isinstance(word, Bits) or word.operator in ("not", "and", "or", "xor", "eq", "lt")
        ):
            return f"{cast}({self.truth(word)})"
        if isinstance(word, Bits):
            return self._read(word)
        first, last = word.operands[0], word.operands[-1]
        match word.operator:
            case "not":
                return f"{cast}(~{self._unsigned(first)})"
            case "concat":
                return self._joined(list(word.operands))
            case "select":
                sides = (first, word.operands[1]), (classical.invert(first), last)
                terms = [f"{cast}({self.truth(test)}) * {self._operand(x)}" for test, x in sides]
                return f"{cast}({' + '.join(terms)})"
            case "div" | "mod" if not (isinstance(last, Const) and last.value):
                return self._divided(word)
            case operator:
                return f"{cast}({self._unsigned(first)} {_SIGNS[operator]} {self._operand(last)})"

    def _divided(self, word: Op) -> str:
        """The language leaves division by zero undefined, so that case is spelled out."""
        cast = f"uint[{word.width}]"
        dividend, divisor = map(self._unsigned, word.operands)
        by_zero = f"{cast}({divisor} == 0)"
        if word.operator == "mod":
            return f"{cast}({dividend} % ({divisor} | {by_zero}) | {dividend} * {by_zero})"
        ones = _literal((1 << word.width) - 1)
        return f"{cast}({dividend} / ({divisor} | {by_zero}) | {ones} * {by_zero})"

    def _read(self, word: Bits) -> str:
        runs = self._bits.runs(word.indices)
        if len(runs) > 1:
            return self._joined([part for _, _, part in _pieces(runs, word)])
        (run,) = runs
        if run.is_whole and run.storage.kind == "uint":
            return run.text()
        return f"uint[{word.width}]({run.text()})"

    def _joined(self, parts: list[Expr]) -> str:
        cast, start, terms = f"uint[{sum(part.width for part in parts)}]", 0, []
        for part in parts:
            if not isinstance(part, Const):
                term = f"{cast}({self._unsigned(part)})"
                terms.append(f"{cast}({term} << {start})" if start else term)
            elif part.value:
                terms.append(f"{cast}({_literal(part.value << start)})")
            start += part.width
        return terms[0] if len(terms) == 1 else f"{cast}({' | '.join(terms)})"

    def assignment(self, bits: tuple[int, ...], value: Expr) -> list[str]:
        if len(bits) < 2:
            return [f"{self._bits.texts[index]} = {self.truth(value)};" for index in bits]
        runs = self._bits.runs(bits)
        if len(runs) == 1:
            return [self._stored(runs[0], value)]
        if classical.bits_in(value).isdisjoint(bits) and isinstance(value, Bits | Const):
            pieces = _pieces(runs, value)
            return [
                line
                for run, start, part in pieces
                for line in self.assignment(bits[start : start + run.size], part)
            ]
        if value.width not in self.temporaries:
            self.temporaries[value.width] = self._names.claim("value ")
        held = self.temporaries[value.width]
        copies = [f"{self._bits.texts[index]} = {held}[{i}];" for i, index in enumerate(bits)]
        return [f"{held} = {self._unsigned(value)};", *copies]

    def _stored(self, run: Run, value: Expr) -> str:
        if run.is_whole and run.storage.kind == "uint":
            return f"{run.text()} = {self._operand(value)};"
        if isinstance(value, Const):
            return f'{run.text()} = "{value.value:0{value.width}b}";'
        return f"{run.text()} = bit[{run.size}]({self._unsigned(value)});"


def _pieces(runs: list[Run], word: Expr) -> list[tuple[Run, int, Expr]]:
    """For each run, where its part of the word starts, and that part."""
    pieces, start = [], 0
    for run in runs:
        pieces.append((run, start, classical.extract(word, start, run.size)))
        start += run.size
    return pieces
