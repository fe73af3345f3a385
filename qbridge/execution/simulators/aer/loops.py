"""Loops on Aer: which are counted at run time, and which may never end."""

from __future__ import annotations

from typing import TypeGuard

from qbridge.errors import LimitError
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.instructions import Assign, Block, Break, For, While
from qbridge.ir.module import Module
from qbridge.ir.walk import iteration_count, map_blocks, walk
from qbridge.passes.control.break_continue import jumps_in
from qbridge.passes.control.loop_bounds import count_finite_loops
from qbridge.passes.refusals import free_symbols

_MOST_UNROLLED_ITERATIONS = 64
_SOON = 10_000


def with_long_searches_folded(module: Module) -> Module:
    """A long counted loop that can end early counts at run time, instead of being unrolled."""
    if not any(map(_is_long_search, walk(module.body))):
        return module
    builder = Builder.rewriting(module)

    def rewrite(block: Block) -> Block:
        with builder.block() as body:
            for each in block:
                each = map_blocks(each, rewrite)
                if _is_long_search(each):
                    iterations = iteration_count(each)
                    left = builder.snapshot(
                        classical.const(iterations, iterations.bit_length()), each.at
                    )
                    step = Assign(left.indices, classical.binary("sub", left, classical.TRUE))
                    each = While(classical.nonzero(left), (step, *each.body), each.at)
                builder.emit(each)
        return tuple(body)

    builder.body = list(rewrite(module.body))
    return builder.finish()


def _is_long_search(loop: object) -> TypeGuard[For]:
    return (
        isinstance(loop, For)
        and iteration_count(loop) > _MOST_UNROLLED_ITERATIONS
        and Break in jumps_in(loop.body)
        and all(name != loop.variable for name, _ in free_symbols(loop.body))
    )


def first_endless_loop(module: Module) -> int | None:
    """The position of the first loop that is not known to end soon."""
    try:
        body = count_finite_loops(module).body
    except LimitError:
        body = module.body
    for each in walk(body):
        if isinstance(each, While) or (_is_long_search(each) and iteration_count(each) > _SOON):
            return each.at
    return None
