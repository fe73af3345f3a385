"""Brings each `While` into the shape of a function that ends by calling itself.

Its condition is then 1, and every path through its body ends with a `Break` or a `Continue`.
No jump stands anywhere else, and a branch that holds one is the last of its block.
"""

from __future__ import annotations

from dataclasses import replace

from qbridge.ir.builder import Builder
from qbridge.ir.classical import TRUE
from qbridge.ir.instructions import Apply, Block, Break, Continue, If, Instruction, While
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks
from qbridge.passes.analysis.survey import survey
from qbridge.passes.control.break_continue import jumps_in, without_jumps

# Each branch with a jump indents all that follows it. Past this many, flags read better.
_DEEPEST_JUMP = 8


def with_tail_jumps(module: Module) -> Module:
    if not survey(module.body).has(While):
        return module
    builder = Builder.rewriting(module)
    builder.extend(_rewritten(module.body, builder))
    return builder.finish()


def _rewritten(block: Block, builder: Builder) -> Block:
    pending = list(block)
    made: list[Instruction] = []
    while pending:
        each = pending.pop()
        if type(each) is Apply:
            made.append(each)
        elif not isinstance(each, While):
            made.append(map_blocks(each, lambda inner: _rewritten(inner, builder)))
        elif tuple(pending[-len(each.body) :]) == each.body and not jumps_in(each.body):
            # One pass and then the loop are a loop that tests at its end.
            del pending[-len(each.body) :]
            test = If(each.condition, (Continue(),), (Break(),))
            made.append(While(TRUE, (*_rewritten(each.body, builder), test)))
        else:
            made += reversed(_tested_first(each, _rewritten(each.body, builder), builder))
    return tuple(reversed(made))


def _tested_first(loop: While, body: Block, builder: Builder) -> Block:
    start: Block = ()
    one_pass = _jumping_last((*body, Continue()), _DEEPEST_JUMP)
    if one_pass is None:
        start, flagged = without_jumps(replace(loop, body=body), builder)
        assert isinstance(flagged, While)
        loop, one_pass = flagged, (*flagged.body, Continue())
    if loop.condition != TRUE:
        one_pass = (If(loop.condition, one_pass, (Break(),)),)
    return *start, While(TRUE, one_pass)


def _jumping_last(block: Block, depth: int) -> Block | None:
    """Move what follows a branch with a jump into its arms; None if both would need a copy."""
    for index, each in enumerate(block):
        if isinstance(each, Break | Continue):
            return block[: index + 1]
        if isinstance(each, If) and jumps_in((each,)):
            rest, arms = block[index + 1 :], (each.then, each.otherwise)
            if not depth or (all(map(_goes_on, arms)) and not _is_jump(rest[0])):
                return None
            then, otherwise = [
                _jumping_last(arm + rest if _goes_on(arm) else arm, depth - 1) for arm in arms
            ]
            if then is None or otherwise is None:
                return None
            return *block[:index], If(each.condition, then, otherwise)
    raise AssertionError("every path ends with a jump")


def _goes_on(block: Block) -> bool:
    """Whether some path reaches the end of the block."""
    return all(
        _goes_on(each.then) or _goes_on(each.otherwise)
        if isinstance(each, If)
        else not _is_jump(each)
        for each in block
    )


def _is_jump(instruction: Instruction) -> bool:
    return isinstance(instruction, Break | Continue)
