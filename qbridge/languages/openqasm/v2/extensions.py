"""The statements that vendors add: other tests, assignments, and gates with unusual arguments."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.ir import classical, integers
from qbridge.ir.builder import Builder
from qbridge.ir.classical import BinaryOperator, Bits, Expr
from qbridge.ir.instructions import Assign, If, Instruction
from qbridge.ir.integers import Integer
from qbridge.languages.openqasm.v2.operations import Operations, Signature
from qbridge.languages.openqasm.v2.symbols import Symbols
from qbridge.parsing import numerals
from qbridge.parsing.cache.statement_cache import Replay, Slots
from qbridge.parsing.grammar import Tree
from qbridge.parsing.precedence import group, levels

KINDS = ("guarded", "assignment", "loose_application", "extern")

_STRENGTHS = levels("* / %", "+ -", "<< >>", "&", "^", "|")
_OPERATORS: Mapping[str, BinaryOperator] = {
    "+": "add",
    "-": "sub",
    "*": "mul",
    "/": "sdiv",
    "%": "srem",
    "&": "and",
    "|": "or",
    "^": "xor",
}
_COMPARISONS: Mapping[str, Callable[[Expr, int], Expr]] = {
    "==": classical.equals,
    "!=": lambda word, number: classical.invert(classical.equals(word, number)),
    "<": lambda word, number: integers.less(integers.unsigned(word), number),
    ">": lambda word, number: integers.less(number, integers.unsigned(word)),
    "<=": lambda word, number: _COMPARISONS["<"](word, number + 1),
    ">=": lambda word, number: _COMPARISONS[">"](word, number - 1),
}
# Quantinuum's PHIR specification computes in signed integers of 64 bits, whatever the registers.
_MACHINE_WIDTH = 64


class Extensions:
    def __init__(self, builder: Builder, symbols: Symbols, operations: Operations) -> None:
        self._builder = builder
        self._symbols = symbols
        self._operations = operations
        self._width = _MACHINE_WIDTH

    def read(self, tree: Tree, slots: Slots, inside: Signature | None = None) -> Replay | None:
        """Emit the statement, and give the shortcut for others that differ in their numerals."""
        self._builder.extend(self._instructions(tree, inside, tree.at))
        if inside or tree.kind == "extern" or sorted(slots) != sorted(_numerals(tree)):
            return None

        def replay(digits: Sequence[str], at: int) -> bool:
            texts = {place: digits[slot] for place, slot in slots.items()}
            self._builder.extend(self._instructions(_with_numerals(tree, texts), None, at))
            return True

        return replay

    def _instructions(self, tree: Tree, inside: Signature | None, at: int) -> Sequence[Instruction]:
        if tree.kind == "extern":
            return ()
        if tree.kind == "assignment":
            return self._assignment(tree, at)
        if tree.kind == "guarded":
            tested, comparison, number, inner = tree.children
            condition = _COMPARISONS[comparison.text](self._bits(tested), self._integer(number))
            body = tuple(self._instructions(inner, None, at))
            if isinstance(condition, classical.Const):
                return body if condition.value else ()
            return (If(condition, body, (), at),) if body else ()
        if tree.kind == "loose_application":
            name, arguments, *operands = tree.children
            if not operands and self._symbols.find_gate(name, 0) is None:
                raise self._host_call(name)
            parts = name, arguments._replace(kind="arguments"), *operands
            tree = tree._replace(kind="application", children=parts)
        return self._operations.instructions_of(tree, inside, at)

    def _bits(self, operand: Tree) -> Expr:
        self._symbols.choice.refuse(operand.children[0].text, operand.at)
        indices = self._operations.bits_of(operand)
        return Bits(indices) if indices else classical.FALSE

    def _integer(self, tree: Tree) -> int:
        return numerals.integer(tree.text, self._builder.limits, tree.at)

    def _assignment(self, tree: Tree, at: int) -> Sequence[Instruction]:
        *targets, value = tree.children
        bits = self._operations.bits_of(targets[0])
        widest = max(len(each.indices) for each in self._builder.bit_registers)
        self._width = _MACHINE_WIDTH if widest <= _MACHINE_WIDTH else widest + 1
        number = self._value(value)
        if targets[1:]:
            raise SourceError(
                "an expression has one value", hint="assign to one register", at=targets[1].at
            )
        return (Assign(bits, integers.pattern(number, len(bits)), at),) if bits else ()

    def _value(self, tree: Tree) -> Integer:
        match tree.kind:
            case "integer":
                return self._integer(tree)
            case "operand":
                # The top bit of a register as wide as the machine's integers is the sign.
                number = integers.unsigned(self._bits(tree))
                return integers.wrapped(number, self._width, signed=True)
            case "host_call":
                raise self._host_call(tree.children[0])
            case "word":
                return group(tree.children, _STRENGTHS, (), self._value, self._combined)
        signs = tree.every("word_sign")
        value, *exponents = map(self._value, tree.children[len(signs) :])
        for exponent in exponents:
            value = self._power(value, exponent, tree.at)
        for sign in reversed(signs):
            value = integers.complement(value) if sign.text == "~" else integers.subtract(0, value)
        return value

    def _combined(self, sign: Tree, left: Integer, right: Integer) -> Integer:
        if sign.text in "/%" and right == 0:
            raise SourceError("division by zero", at=sign.at)
        if sign.text in _OPERATORS:
            return self._fitted(integers.operate(_OPERATORS[sign.text], left, right), sign.at)
        # A shift by the whole width, or more, leaves nothing of the number.
        amount = integers.wrapped(right, self._width)
        amount = integers.choose(integers.less(amount, self._width), amount, self._width)
        if isinstance(left, int) and isinstance(amount, int):
            return self._fitted(left << amount if sign.text == "<<" else left >> amount, sign.at)
        shift = integers.shift_left if sign.text == "<<" else integers.shift_right
        return self._fitted(shift(left, integers.within(amount, 0, self._width)), sign.at)

    def _power(self, base: Integer, exponent: Integer, at: int) -> Integer:
        low, high = integers.bounds(exponent)
        if low < 0:
            raise UnsupportedError("an integer's exponent must not be able to be negative", at=at)
        result: Integer = 1
        for place in reversed(range(high.bit_length())):
            result = self._fitted(integers.operate("mul", result, result), at)
            factor = integers.choose(integers.truth(integers.bit_of(exponent, place)), base, 1)
            result = self._fitted(integers.operate("mul", result, factor), at)
        return result

    def _fitted(self, number: Integer, at: int) -> Integer:
        number = integers.wrapped(number, self._width, signed=True)
        if isinstance(number, int):
            return number
        return number._replace(bits=self._builder.bounded(number.bits, at))

    def _host_call(self, name: Tree) -> UnsupportedError:
        self._symbols.choice.refuse(name.text, name.at)
        return UnsupportedError(
            f"{quoted(name.text)} is a call into a WASM module, which only Quantinuum can run",
            hint="compute the value with assignments, or if it is a gate, give it its qubits",
            at=name.at,
        )


def _numerals(tree: Tree) -> list[int]:
    own = [tree.at] if tree.kind in ("number", "integer") else []
    return own + [place for child in tree.children for place in _numerals(child)]


def _with_numerals(tree: Tree, texts: Mapping[int, str]) -> Tree:
    if tree.kind in ("number", "integer"):
        text = texts[tree.at]
        return Tree(tree.kind, tree.at, tree.at + len(text), (), text, tree.at)
    return tree._replace(children=tuple([_with_numerals(each, texts) for each in tree.children]))
