"""Turns arithmetic, comparisons and assignments of words into logic on single bits."""

from __future__ import annotations

from dataclasses import replace

from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Expr
from qbridge.ir.instructions import Apply, Assign, Block, Continue, For, If, Instruction, While
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks
from qbridge.limits import check
from qbridge.passes.analysis.survey import survey
from qbridge.passes.classical.arithmetic import signals_of
from qbridge.passes.classical.conditions import LARGEST_KEPT, Comparisons
from qbridge.passes.classical.logic_expressions import Formulas
from qbridge.passes.classical.logic_graph import Logic


def to_bit_logic(module: Module) -> Module:
    rewriter = _Rewriter(module)
    if all(map(rewriter.is_fit, survey(module.body).others)):
        return module
    rewriter.builder.body = list(rewriter.block(module.body, ()))
    return rewriter.builder.finish()


class _Rewriter:
    def __init__(self, module: Module) -> None:
        self.builder = Builder.rewriting(module)
        self._comparisons = Comparisons(module.bit_registers)
        # No scratch value outlives its statement or its test, so all draw on the same bits.
        self._scratch: list[int] = []
        self._done: dict[tuple[tuple[int, ...] | None, int, int], tuple[Block, Expr]] = {}
        self._made = 0

    def is_fit(self, instruction: Instruction) -> bool:
        if not isinstance(instruction, Assign | If | While):
            return True
        word = instruction.value if isinstance(instruction, Assign) else instruction.condition
        small = classical.size(word) <= LARGEST_KEPT
        return small and self._comparisons.is_bit_logic(word, constants=True)

    def block(self, block: Block, retest: Block) -> Block:
        """`retest` computes the condition of the loop that a `Continue` here goes back to."""
        made: list[Instruction] = []
        for each in block:
            if type(each) is Apply:
                made.append(each)
            elif isinstance(each, Assign) and not self.is_fit(each):
                made += self._computed(each.bits, each.value, each.at)[0]
            elif isinstance(each, If):
                before, condition = self._test(each)
                sides = self.block(each.then, retest), self.block(each.otherwise, retest)
                made += (*before, If(condition, *sides, each.at))
            elif isinstance(each, While):
                before, condition = self._test(each)
                body = (*self.block(each.body, before), *before)
                made += (*before, While(condition, body, each.at))
            elif isinstance(each, For):
                made.append(replace(each, body=self.block(each.body, ())))
            elif isinstance(each, Continue):
                self._count(retest, each.at)
                made += (*retest, each)
            else:
                made.append(map_blocks(each, lambda inner: self.block(inner, retest)))
        return tuple(made)

    def _count(self, block: Block, at: int) -> None:
        self._made += len(block)
        check(self.builder.limits, "instructions", self._made, at)

    def _test(self, instruction: If | While) -> tuple[Block, Expr]:
        if self.is_fit(instruction):
            return (), instruction.condition
        return self._computed(None, instruction.condition, instruction.at)

    def _computed(self, bits: tuple[int, ...] | None, word: Expr, at: int) -> tuple[Block, Expr]:
        """Assignments that store the word in `bits`, or that prepare the condition returned."""
        # An unrolled loop repeats the same objects.
        if (key := (bits, id(word), at)) not in self._done:
            self._done[key] = self._compute(bits, word, at)
        result = self._done[key]
        self._count(result[0], at)
        return result

    def _compute(self, bits: tuple[int, ...] | None, word: Expr, at: int) -> tuple[Block, Expr]:
        made: list[Instruction] = []
        free = iter(tuple(self._scratch))

        def new_bit() -> int:
            if (index := next(free, None)) is None:
                self._scratch += self.builder.scratch_bits(1, at)
                return self._scratch[-1]
            return index

        def write(index: int, value: Expr) -> None:
            made.append(Assign((index,), self._comparisons.tidied(value), at))

        logic = Logic(self.builder.limits)
        logic.at = at
        signals = signals_of(word, logic, logic.bit)
        formulas = Formulas(logic, new_bit, write)
        formulas.store_shared(signals)
        if bits is not None:
            formulas.assign(bits, signals)
            return tuple(made), classical.TRUE
        condition = self._comparisons.tidied(formulas.expression(signals[0]))
        return tuple(made), condition
