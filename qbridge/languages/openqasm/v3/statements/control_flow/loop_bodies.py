"""What `for` and `while` share: reading one iteration of a body, and the jumps that leave it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qbridge.ir.classical import Const, Expr
from qbridge.ir.instructions import Block, Instruction
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.paths import Action, Label
from qbridge.languages.openqasm.v3.state.scopes import Function
from qbridge.languages.openqasm.v3.state.storage import Changes

# Unrolled iterations keep values known and run on every target, so they come first, up to here.
MOST_GUARDED_ITERATIONS = 256

Jumps = Callable[[str, int], None]
Make = Callable[[Block], Instruction]


def in_loop(m: Machine, action: Action) -> None:
    m.open_loops += 1
    try:
        m.repeated(action)
    finally:
        m.open_loops -= 1


def with_jumps(m: Machine, jumps: Jumps, action: Action) -> None:
    m.frame.loops.append(jumps)
    try:
        action()
    finally:
        m.frame.loops.pop()


def unrolled_iteration(m: Machine, end: Label, body: Action, at: int) -> None:
    m.budget.spend(at)
    end_of_iteration = m.paths.label()

    def jump(keyword: str, at: int) -> None:
        m.paths.jump(end if keyword == "break" else end_of_iteration, at)

    with_jumps(m, jump, body)
    m.paths.land(end_of_iteration, at)


def check_body(m: Machine, body: Action, at: int) -> None:
    m.check(at, partial(with_jumps, m, lambda *_: None, body))


def is_known_to_stay(m: Machine, at: int) -> bool:
    """Whether an earlier trial of an outer loop found that this one cannot be unrolled."""
    return (at, m.frame.calls) in m.carried


def changed_cells(before: Changes) -> Changes:
    return {cell: data for cell, data in before.items() if cell.data != data}


def jump_if(m: Machine, condition: Expr, jump: Action, at: int) -> None:
    if not isinstance(condition, Const):
        m.paths.choose([(condition, jump)], None, at)
    elif condition.value:
        jump()


def may_leave(m: Machine, body: syntax.Scope) -> bool:
    """Whether the body has a statement that could end its loop early."""
    functions = [each for each in m.globals.entries.values() if isinstance(each, Function)]
    return has_jump(body, ("break", "return", "end")) or any(
        has_jump(each.definition, ("end",)) for each in functions
    )


def has_jump(node: object, keywords: tuple[str, ...]) -> bool:
    if isinstance(node, syntax.Jump | syntax.Return):
        return (node.keyword if isinstance(node, syntax.Jump) else "return") in keywords
    return isinstance(node, tuple | list) and any(has_jump(each, keywords) for each in node)
