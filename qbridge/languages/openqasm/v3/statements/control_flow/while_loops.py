"""`while`: unrolled if its test is known in each iteration, and kept as a loop otherwise."""

from __future__ import annotations

from functools import partial

from qbridge.ir import classical
from qbridge.ir.classical import FALSE, TRUE, Expr
from qbridge.ir.instructions import While
from qbridge.languages.openqasm.v3.evaluation.casts import as_condition
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.run_time_loops import RunTimeLoop
from qbridge.languages.openqasm.v3.statements.control_flow.loop_bodies import (
    MOST_GUARDED_ITERATIONS,
    Make,
    changed_cells,
    check_body,
    in_loop,
    is_known_to_stay,
    jump_if,
    may_leave,
    unrolled_iteration,
    with_jumps,
)
from qbridge.limits import exceeded

# Each iteration tries its inner loops afresh, so without this the trials of a nest would multiply.
_MOST_GUARDED_IN_VAIN = 3 * MOST_GUARDED_ITERATIONS


def while_loop(m: Machine, node: syntax.While) -> None:
    if m.checking:
        as_condition(m, m.evaluate(node.condition), node.condition.at)
        check_body(m, partial(m.run_scope, node.body), node.body.at)
    else:
        in_loop(m, partial(_while, m, node))


def _while(m: Machine, node: syntax.While) -> None:
    if not is_known_to_stay(m, node.at):
        checkpoint, done = m.checkpoint(), []
        unroll = partial(m.budget.unbounded, partial(_unrolled_while, m, node))
        path = m.paths.collect(lambda: done.append(unroll()), node.at, levels=0)
        if done[0]:
            m.paths.follow(path, node.at)
            return
        m.take_back(checkpoint)
    RunTimeLoop(m, partial(_read_while_body, m, node), node.at).run()


def _unrolled_while(m: Machine, node: syntax.While) -> bool:
    """False if a measurement turns out to decide how often it runs."""
    end, body = m.paths.label(), partial(m.run_scope, node.body)
    iterations = guarded = 0
    outer_jumps, in_vain = _outer_jumps(m), m.budget.guarded_in_vain

    def may_have_left() -> bool:
        return m.paths.has_exits() or _outer_jumps(m) > outer_jumps

    while m.paths.alive:
        mark = m.storage.mark()
        test = m.evaluate(node.condition)
        condition = as_condition(m, test, node.condition.at)
        if condition == FALSE:
            break
        guarded += may_have_left()
        is_costly = m.budget.guarded_in_vain - in_vain > _MOST_GUARDED_IN_VAIN
        most_guarded = 0 if test.const or is_costly else MOST_GUARDED_ITERATIONS
        if condition != TRUE or guarded > most_guarded:
            m.budget.guarded_in_vain += guarded
            return False
        if iterations:
            m.carried.clear()
        unrolled_iteration(m, end, body, node.at)
        iterations += 1
        is_endless = iterations == 1 and test.const and not may_leave(m, node.body)
        if m.paths.alive and (is_endless or not changed_cells(m.storage.written_since(mark))):
            if may_have_left():
                return False
            raise exceeded(m.limits, "steps", node.at, "this loop never ends")
    if not iterations:
        check_body(m, body, node.body.at)
    m.paths.land(end, node.at)
    return True


def _outer_jumps(m: Machine) -> int:
    """Inside a run-time loop, `return` and `end` are its `break`, and not exits of a path."""
    return m.run_time_loops[-1].jumps if m.run_time_loops else 0


def _read_while_body(m: Machine, node: syntax.While, loop: RunTimeLoop) -> Make:
    at, mark = node.at, m.storage.mark()
    tests: list[Expr | None] = []

    def test() -> None:
        tests.append(as_condition(m, m.evaluate(node.condition), node.condition.at))

    path = m.paths.collect(test, at, levels=0)
    condition = tests[0] or TRUE
    m.paths.follow(path, at)
    if path.body or m.storage.written_since(mark):
        # The test has work of its own to do, so it moves into the body.
        if m.paths.alive:
            jump_if(m, classical.invert(condition), partial(loop.jump, "break", at), at)
        condition = TRUE
    else:
        loop.assume(condition)
    with_jumps(m, loop.jump, partial(m.run_scope, node.body))
    return lambda body: While(condition, body, at)
