"""Follows each variable's range and value through the program, and reads only the bits it needs.

A variable that is still a small expression of other bits is replaced by that expression. Every
assignment stays, at its full width: `unused_bits` then removes what nothing reads.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from qbridge.ir import classical, integers
from qbridge.ir.classical import Bits, Const, Expr, Op
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Block,
    Box,
    Break,
    Continue,
    For,
    If,
    Instruction,
    Measure,
    Print,
    While,
)
from qbridge.ir.integers import Bounds, Integer, Word
from qbridge.ir.walk import iteration_count
from qbridge.passes.analysis.survey import own_bits_written, survey, word_read
from qbridge.passes.variables.loop_ranges import LoopRanges
from qbridge.passes.variables.ranges import Ranges, Variable

Values: TypeAlias = dict[Variable, Word]
"""What each variable holds at one point of the program."""

_LARGEST_INLINED = 40
# After this many instructions in repeated trials of loops, variables get their full ranges.
_MOST_RETRIED = 60_000
_LOGIC = ("not", "and", "or", "xor", "eq", "lt")


def computes(word: Expr) -> bool:
    """Whether the expression has more than logic and unsigned comparisons."""
    if isinstance(word, Op):
        return word.operator not in _LOGIC or any(map(computes, word.operands))
    return not isinstance(word, Bits | Const)


@dataclass
class _Jumps:
    """What holds at each jump out of one iteration."""

    breaks: list[Values] = field(default_factory=list)
    continues: list[Values] = field(default_factory=list)


class Narrower:
    """Each variable moves to the bits in `homes`. Those in `inputs` start at any value."""

    def __init__(
        self, homes: Mapping[Variable, tuple[int, ...]], inputs: Collection[Variable]
    ) -> None:
        self._homes = homes
        self._owners = {bit: variable for variable in homes for bit in variable.bits}
        self._stored = {variable: Bits(home) for variable, home in homes.items()}
        self.values: Values = {
            variable: self._from_home(variable, variable.full_range)
            if variable in inputs
            else _as_word(0)
            for variable in homes
        }
        self._reachable = True
        self._jumps = _Jumps()
        self._inlined_bits: set[int] = set()
        self._written: list[int] = []
        self._visited = 0
        self._retried = 0

    def block(self, block: Block) -> Block:
        made: list[Instruction] = []
        self._reachable = True
        for each in block:
            if type(each) is Apply:
                made.append(each)
                continue
            self._visited += 1
            made += self._instruction(each)
            if not self._reachable:
                break
        return tuple(made)

    def _instruction(self, each: Instruction) -> Iterable[Instruction]:
        match each:
            case Assign():
                return self._assign(each)
            case If():
                return self._branch(each)
            case For() | While():
                return self._loop(each)
            case Box():
                return [replace(each, body=self.block(each.body))]
            case Print() if each.value is not None:
                return [replace(each, value=self._rewritten(each.value))]
            case Measure() if each.bit in self._owners:
                return [self._measure_into(self._owners[each.bit], each)]
            case Measure():
                self._overwrite([each.bit])
            case Break() | Continue():
                jumps = self._jumps.breaks if isinstance(each, Break) else self._jumps.continues
                jumps.append(dict(self.values))
                self._reachable = False
        return [each]

    @property
    def _ranges(self) -> Ranges:
        return Ranges(self._owners, self.values)

    def _rewritten(self, word: Expr) -> Expr:
        if not computes(word) and self._owners.keys().isdisjoint(classical.bits_in(word)):
            return word
        return self._ranges.pattern(word)

    def _from_home(self, variable: Variable, span: Bounds) -> Word:
        return Word(self._stored[variable], *span, variable.signed)

    def _hold(self, variable: Variable, number: Integer) -> Word:
        """The value as an expression if that is small, else as what the variable's bits hold."""
        word = _as_word(number)
        if classical.size(word.bits) > _LARGEST_INLINED:
            return self._from_home(variable, integers.bounds(word))
        self._inlined_bits |= classical.bits_in(word.bits)
        return word

    def _overwrite(self, bits: Collection[int]) -> None:
        """Expressions that read these bits no longer give their variables' values."""
        self._written += bits
        if self._inlined_bits.isdisjoint(bits):
            return
        for variable, word in self.values.items():
            inlined = word.bits is not self._stored[variable]
            if inlined and not classical.bits_in(word.bits).isdisjoint(bits):
                self.values[variable] = self._from_home(variable, integers.bounds(word))

    def _assign(self, assign: Assign) -> list[Instruction]:
        places = {bit: place for place, bit in enumerate(assign.bits)}

        def value_of(bits: tuple[int, ...]) -> Expr:
            if bits == assign.bits:
                return assign.value
            return classical.concat(
                classical.extract(assign.value, places[bit]) if bit in places else Bits((bit,))
                for bit in bits
            )

        bits = tuple([bit for bit in assign.bits if bit not in self._owners])
        parts, changed = [self._rewritten(value_of(bits))], {}
        for variable in dict.fromkeys(filter(None, map(self._owners.get, assign.bits))):
            number = self._ranges.number(value_of(variable.bits), signed=variable.signed)
            if integers.bounds(self.values[variable]) != (number, number):
                changed[variable] = self._hold(variable, number)
                bits += self._homes[variable]
                parts.append(integers.pattern(number, len(variable.bits)))
        self.values.update(changed)
        self._overwrite(bits)
        return [Assign(bits, classical.concat(parts), assign.at)] if bits else []

    def _measure_into(self, variable: Variable, measure: Measure) -> Measure:
        place = variable.bits.index(measure.bit)
        bit = self._homes[variable][place]
        parts = [classical.bit(bit if each == measure.bit else each) for each in variable.bits]
        number = self._ranges.number(classical.concat(parts), signed=variable.signed)
        self._overwrite([bit])
        self.values[variable] = self._from_home(variable, integers.bounds(number))
        return replace(measure, bit=bit)

    def _outcomes(self, condition: Expr) -> tuple[Expr, Values | None, Values | None]:
        """The rewritten test, and the values if it holds and if it does not, where it can."""
        test, sides = self._rewritten(condition), []
        for holds in (True, False):
            ranges = Ranges(self._owners, dict(self.values))
            possible = test != Const(not holds, 1) and ranges.assume(condition, holds)
            sides.append(ranges.values if possible else None)
        if sides[0] is None:
            return classical.FALSE, None, self.values
        return classical.TRUE if sides[1] is None else test, sides[0], sides[1]

    def _branch(self, branch: If) -> Iterable[Instruction]:
        test, if_true, if_false = self._outcomes(branch.condition)
        if if_true is None or if_false is None:
            return self.block(branch.otherwise if if_true is None else branch.then)
        mark, blocks, ends = len(self._written), [], []
        for self.values, side in ((if_true, branch.then), (if_false, branch.otherwise)):
            blocks.append(self.block(side))
            ends += [self.values] * self._reachable
        steady = classical.bits_in(test).isdisjoint(self._written[mark:])
        self._merge(ends, test if steady else None)
        return [If(test, blocks[0], blocks[1], branch.at)]

    def _merge(self, paths: list[Values], test: Expr | None = None) -> None:
        """Go on from where the paths meet. If there is a `test`, it tells the first of two."""
        self._reachable = bool(paths)
        self.values = dict(paths[0]) if paths else self.values
        for path in paths[1:]:
            for variable, other in path.items():
                if other is not self.values[variable]:
                    self.values[variable] = self._either(variable, test, other)

    def _either(self, variable: Variable, test: Expr | None, other: Word) -> Word:
        first, stored = self.values[variable], self._stored[variable]
        low, high = integers.joined(integers.bounds(first), integers.bounds(other))
        if (first.bits, first.signed) == (other.bits, other.signed):
            return first._replace(low=low, high=high)
        if test is None or first.bits is stored or other.bits is stored:
            return self._from_home(variable, (low, high))
        return self._hold(variable, integers.choose(test, *map(integers.narrowed, (first, other))))

    def _loop(self, loop: For | While) -> list[Instruction]:
        count = iteration_count(loop) if isinstance(loop, For) else None
        condition = loop.condition if isinstance(loop, While) else classical.TRUE
        if count == 0 or self._outcomes(condition)[1] is None:
            return []
        inside = survey((loop,)).others
        written = {bit for each in inside for bit in own_bits_written(each)}
        varying = dict.fromkeys(filter(None, map(self._owners.get, sorted(written))))
        self._overwrite(written.union(*[self._homes[variable] for variable in varying]))
        entry, outer = self.values, self._jumps
        start = {variable: integers.bounds(entry[variable]) for variable in varying}
        ranges = LoopRanges(start, lambda each: each.full_range, count, _thresholds(inside))
        while True:
            if self._retried > _MOST_RETRIED:
                ranges.give_up()
            visited, retried = self._visited, self._retried
            self.values = entry | {each: self._from_home(each, ranges.head[each]) for each in start}
            test, going_on, done = self._outcomes(condition)
            self.values, jumps = going_on or self.values, _Jumps()
            self._jumps = jumps
            body = self.block(loop.body)
            ends = jumps.continues + [self.values] * self._reachable
            needed = {
                each: integers.joined(span, *[integers.bounds(end[each]) for end in ends])
                for each, span in start.items()
            }
            if ranges.settle(needed):
                break
            self._retried = retried + self._visited - visited
        self._jumps = outer
        self._merge(jumps.breaks + (ends if isinstance(loop, For) else [done] if done else []))
        # What follows an endless loop stays in the program.
        self._reachable = True
        if isinstance(loop, For):
            return [replace(loop, body=body)]
        return [While(test, body, loop.at)]


def _as_word(number: Integer) -> Word:
    if isinstance(number, Word):
        return number
    return Word(
        classical.const(number, integers.width_for(number, number)), number, number, number < 0
    )


def _thresholds(instructions: Iterable[Instruction]) -> set[int]:
    """Where a range may stop growing: near a value that is tested for, or a bound on a `break`."""
    found = set()
    for each in instructions:
        breaks = isinstance(each, If) and Break in map(type, each.then + each.otherwise)
        tests, pending = ("eq", "lt", "slt") if breaks else ("eq",), [word_read(each)]
        while pending:
            if isinstance(word := pending.pop(), Op):
                pending += word.operands
                for side in word.operands if word.operator in tests else ():
                    if isinstance(side, Const):
                        found |= {side.value, classical.signed_value(side)}
    return {value + step for value in found for step in (-1, 0, 1)}
