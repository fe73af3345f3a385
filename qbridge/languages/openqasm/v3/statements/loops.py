"""`for` and `while`: unrolled where the passes differ, and kept as loops where they do not."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from qbridge.errors import SourceError, UnsupportedError
from qbridge.ir import classical
from qbridge.ir.classical import FALSE, TRUE, Const, Expr
from qbridge.ir.instructions import Block, For, Instruction, While
from qbridge.ir.walk import passes_of
from qbridge.languages.openqasm.v3.data import words
from qbridge.languages.openqasm.v3.data.types import BIT, FLOAT, INT, Type
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Data, Value
from qbridge.languages.openqasm.v3.data.words import Integer, Word
from qbridge.languages.openqasm.v3.evaluation import places
from qbridge.languages.openqasm.v3.evaluation.casts import as_condition, as_integer, convert
from qbridge.languages.openqasm.v3.evaluation.indexing import inclusive_range, warn_of_pythons_order
from qbridge.languages.openqasm.v3.evaluation.operators import compared_words
from qbridge.languages.openqasm.v3.evaluation.type_names import resolve
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.paths import Action, Label
from qbridge.languages.openqasm.v3.state.run_time_loops import RunTimeLoop
from qbridge.languages.openqasm.v3.state.scopes import Function, Place, Scope
from qbridge.languages.openqasm.v3.state.storage import Changes
from qbridge.limits import exceeded
from qbridge.passes.jumps import jumps_in

# Unrolled passes keep values known and run on every target, so they come first, up to here.
_MOST_GUARDED_PASSES = 256
_MOST_COUNTING_PASSES = 1_000
_STEPS_TO_START = 8
# Qiskit's loop variable is a real number in angles, although it writes `int`.
_QISKITS_VARIABLE = re.compile(r"_loop_i_[0-9]+")

Jumps = Callable[[str, int], None]
Make = Callable[[Block], Instruction]


def _in_loop(m: Machine, action: Action) -> None:
    m.open_loops += 1
    try:
        m.repeated(action)
    finally:
        m.open_loops -= 1


def _with_jumps(m: Machine, jumps: Jumps, action: Action) -> None:
    m.frame.loops.append(jumps)
    try:
        action()
    finally:
        m.frame.loops.pop()


def _unrolled_pass(m: Machine, end: Label, body: Action, at: int) -> None:
    m.budget.spend(at)
    end_of_pass = m.paths.label()

    def jump(keyword: str, at: int) -> None:
        m.paths.jump(end if keyword == "break" else end_of_pass, at)

    _with_jumps(m, jump, body)
    m.paths.land(end_of_pass, at)


def _check_body(m: Machine, body: Action, at: int) -> None:
    m.check(at, partial(_with_jumps, m, lambda *_: None, body))


def _is_known_to_stay(m: Machine, at: int) -> bool:
    return (at, m.frame.calls) in m.carried


def while_loop(m: Machine, node: syntax.While) -> None:
    if m.checking:
        as_condition(m, m.evaluate(node.condition), node.condition.at)
        _check_body(m, partial(m.run_scope, node.body), node.body.at)
    else:
        _in_loop(m, partial(_while, m, node))


def _while(m: Machine, node: syntax.While) -> None:
    if not _is_known_to_stay(m, node.at):
        checkpoint, done = m.checkpoint(), []
        unroll = partial(m.budget.unbounded, partial(_unrolled_while, m, node))
        path = m.paths.collect(lambda: done.append(unroll()), node.at, levels=0)
        if done[0]:
            m.paths.follow(path, node.at)
            return
        m.take_back(checkpoint)
    RunTimeLoop(m, partial(_pass_of_while, m, node), node.at).run()


def _unrolled_while(m: Machine, node: syntax.While) -> bool:
    """False if a measurement turns out to decide how often it runs."""
    end, body = m.paths.label(), partial(m.run_scope, node.body)
    passes = guarded = 0
    outer_jumps = _outer_jumps(m)

    def may_have_left() -> bool:
        return m.paths.has_exits() or _outer_jumps(m) > outer_jumps

    while m.paths.alive:
        mark = m.storage.mark()
        test = m.evaluate(node.condition)
        condition = as_condition(m, test, node.condition.at)
        if condition == FALSE:
            break
        guarded += may_have_left()
        if condition != TRUE or guarded > (0 if test.const else _MOST_GUARDED_PASSES):
            return False
        if passes:
            m.carried.clear()
        _unrolled_pass(m, end, body, node.at)
        passes += 1
        is_endless = passes == 1 and test.const and not _may_leave(m, node.body)
        if m.paths.alive and (is_endless or not _changed(m.storage.written_since(mark))):
            if may_have_left():
                return False
            raise exceeded(m.limits, "steps", node.at, "this loop never ends")
    if not passes:
        _check_body(m, body, node.body.at)
    m.paths.land(end, node.at)
    return True


def _outer_jumps(m: Machine) -> int:
    """Inside a run-time loop, `return` and `end` are its `break`, and not exits of a path."""
    return m.run_time_loops[-1].jumps if m.run_time_loops else 0


def _changed(before: Changes) -> Changes:
    return {cell: data for cell, data in before.items() if cell.data != data}


def _pass_of_while(m: Machine, node: syntax.While, loop: RunTimeLoop) -> Make:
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
            _jump_if(m, classical.invert(condition), partial(loop.jump, "break", at), at)
        condition = TRUE
    else:
        _assume(m, loop, node.condition)
    _with_jumps(m, loop.jump, partial(m.run_scope, node.body))
    return lambda body: While(condition, body, at)


def _jump_if(m: Machine, condition: Expr, jump: Action, at: int) -> None:
    if not isinstance(condition, Const):
        m.paths.choose([(condition, jump)], None, at)
    elif condition.value:
        jump()


def _assume(m: Machine, loop: RunTimeLoop, condition: syntax.Expression) -> None:
    """Inside `while (n < 10 && ...)`, n is below 10, so counting up needs only four bits."""
    if not isinstance(condition, syntax.Chain):
        return
    operations = list(condition.operations)
    while operations and operations[-1].operator == "&&":
        _assume(m, loop, operations.pop().operand)
    if len(operations) != 1 or not isinstance(condition.first, syntax.Name):
        return
    (_, symbol, operand), place = operations[0], m.look_up(condition.first)
    if not isinstance(place, Place) or place.type.kind not in ("int", "uint"):
        return
    limit = m.evaluate(operand)
    if symbol in ("<", "<=", ">", ">=") and limit.type.is_integral and loop.carries(place.cells[0]):
        cell, (least, most) = place.cells[0], words.bounds(limit.data)
        low, high = words.bounds(cell.data)
        if symbol[0] == "<":
            high = most - (symbol == "<")
        else:
            low = least + (symbol == ">")
        m.storage.set(cell, words.within(cell.data, low, high))


def for_loop(m: Machine, node: syntax.For) -> None:
    m.budget.weigh(node.at, _STEPS_TO_START)
    loop = _For(m, node)
    if isinstance(node.values, syntax.Range):
        loop.over_range(node.values)
    else:
        loop.over_values(node.values)


class _For:
    def __init__(self, m: Machine, node: syntax.For) -> None:
        self._m = m
        self._node = node
        self._at = node.at
        self._type = resolve(m, node.type)
        if _QISKITS_VARIABLE.fullmatch(node.name.text):
            self._type = FLOAT
        self._uses_variable = False

    def over_range(self, node: syntax.Range) -> None:
        m = self._m
        if node.start is None or node.stop is None:
            raise SourceError("the range of a loop needs both of its ends", at=node.at)
        written = node.start, node.step, node.stop
        parts = [m.evaluate(part) if part else None for part in written]
        start, step, stop = (
            as_integer(value, "each part of a range", part.at) if value and part else 1
            for value, part in zip(parts, written, strict=True)
        )
        warn_of_pythons_order(m, node, parts)
        convert(m, Value(INT, UNKNOWN, const=True), self._type, node.at)
        if m.checking:
            inclusive_range(0, step if isinstance(step, int) else 1, 0, node.at)
            self._check()
        elif any(isinstance(each, Word) for each in (start, step, stop)):
            _in_loop(m, partial(self._over_measured_range, start, step, stop))
        else:
            values = inclusive_range(start, step, stop, node.at)
            each = (Value(INT, number, const=True) for number in values)
            _in_loop(m, partial(self._counted, values, each))

    def over_values(self, node: syntax.Position) -> None:
        m, of = self._m, self._type
        if isinstance(node, syntax.Set):
            values = [convert(m, m.evaluate(each), of, each.at) for each in node.members]
        else:
            assert not isinstance(node, syntax.Range)
            values = [convert(m, each, of, node.at) for each in _members(m.evaluate(node), node.at)]
        if m.checking:
            self._check()
            return
        # In cells, so that they keep their values if the body overwrites what they read.
        cells = [m.storage.new_cell(of, value.data) for value in values]

        def taken() -> Iterator[Value]:
            for cell in cells:
                cell.in_scope = False
                yield Value(of, cell.data)

        numbers = tuple([value.data for value in values])
        plain = all(isinstance(number, int) for number in numbers)
        _in_loop(m, partial(self._counted, numbers if plain else range(len(cells)), taken()))
        for cell in cells:
            cell.in_scope = False

    def _check(self) -> None:
        _check_body(self._m, partial(self._body, Value(self._type, UNKNOWN)), self._node.body.at)

    def _body(self, value: Value) -> None:
        m, name = self._m, self._node.name
        scope = Scope(m.scope)

        def run() -> None:
            m.budget.weigh(name.at)
            data = convert(m, value, self._type, name.at).data
            scope.declare(name, places.variable(m, self._type, data))
            m.run(self._node.body.statements)

        m.within(scope, run)
        self._uses_variable |= name.text in scope.used

    def _counted(self, numbers: range | tuple[int, ...], values: Iterator[Value]) -> None:
        m, at = self._m, self._at
        passes = passes_of(For(numbers, ()))
        if not passes:
            self._check()
            return
        first = partial(self._body, next(values))
        if _is_known_to_stay(m, at) and self._folded(numbers, first):
            return
        checkpoint, end = m.checkpoint(), m.paths.label()
        path = m.paths.collect(partial(_unrolled_pass, m, end, first, at), at, levels=0)
        if passes > 1 and path.alive and not self._uses_variable:
            changed = _changed(m.storage.written_since(checkpoint.storage))
            # A jump of an enclosing run-time loop would leave only this one.
            if not changed and not path.exits and not jumps_in(path.body):
                if path.body:
                    m.emitter.emit(For(numbers, path.body, None, at))
                return
            if all(isinstance(cell.data, Word) for cell in changed) and (
                passes > _MOST_COUNTING_PASSES or all(cell.type == BIT for cell in changed)
            ):
                m.take_back(checkpoint)
                if self._folded(numbers, first):
                    return
                path = m.paths.collect(partial(_unrolled_pass, m, end, first, at), at, levels=0)
        m.paths.follow(path, at)

        def others() -> None:
            for value in values:
                if not m.paths.alive:
                    break
                m.carried.clear()
                _unrolled_pass(m, end, partial(self._body, value), at)

        body = self._node.body
        steps = (passes - 1) * (1 + len(body.statements))
        if steps <= m.budget.left or not m.paths.alive:
            others()
        elif not _may_leave(m, body) and not _has_jump(body, ("continue",)):
            m.budget.spend(at, steps)
        else:
            m.budget.unbounded(others)
        m.paths.land(end, at)

    def _folded(self, numbers: range | tuple[int, ...], body: Action) -> bool:
        m, at = self._m, self._at

        def read_pass(loop: RunTimeLoop) -> Make:
            _with_jumps(m, loop.jump, body)
            return lambda block: For(numbers, block, None, at)

        checkpoint = m.checkpoint()
        path = m.paths.collect(RunTimeLoop(m, read_pass, at).run, at, levels=0)
        if self._uses_variable:
            m.take_back(checkpoint)
        else:
            m.paths.follow(path, at)
        return not self._uses_variable

    def _over_measured_range(self, start: Integer, step: Integer, stop: Integer) -> None:
        m, at = self._m, self._at
        least_step, most_step = words.bounds(step)
        if least_step <= 0 <= most_step:
            inclusive_range(0, 1 if isinstance(step, Word) else step, 0, at)
            raise UnsupportedError(
                "a step that depends on a measurement must be always positive or always negative",
                hint="add a constant to it, or use a 'while' loop",
                at=at,
            )
        within = "<=" if least_step > 0 else ">="
        counter, stride, limit = cells = [m.storage.new_cell(INT, n) for n in (start, step, stop)]

        def goes_on() -> Expr:
            return compared_words(within, counter.data, limit.data)

        def one_pass() -> None:
            ends = words.bounds(counter.data), words.bounds(limit.data)
            low, high = (ends[0][0], ends[1][1]) if least_step > 0 else (ends[1][0], ends[0][1])
            number = words.within(counter.data, low, high)
            m.storage.set(counter, m.emitter.kept_small(words.add(number, stride.data), at))
            self._body(Value(INT, number))

        def read_pass(loop: RunTimeLoop) -> Make:
            condition = goes_on()
            _with_jumps(m, loop.jump, one_pass)
            return lambda body: While(condition, body, at)

        low, high = words.joined(words.bounds(start), words.bounds(stop))
        if (high - low) // min(abs(least_step), abs(most_step)) > _MOST_GUARDED_PASSES:
            RunTimeLoop(m, read_pass, at).run()
        else:
            self._check()
            end = m.paths.label()
            while m.paths.alive:
                _jump_if(m, classical.invert(goes_on()), partial(m.paths.jump, end, at), at)
                if m.paths.alive:
                    m.carried.clear()
                    _unrolled_pass(m, end, one_pass, at)
            for cell in cells:
                cell.born = m.storage.now()
            m.paths.land(end, at)
        for cell in cells:
            cell.in_scope = False


def _members(value: Value, at: int) -> Sequence[Value]:
    of, data, _ = value
    if of.kind == "bit" and of.width:
        element: Type = BIT
        members: Sequence[Data] = [data] if data is UNKNOWN else words.bits_of(data, of.width)
    elif len(of.shape) == 1:
        element, members = of.scalar, [data] if data is UNKNOWN else data
    else:
        hint = "it takes a range, a set, a register of bits or an array of one dimension"
        raise SourceError(f"a loop cannot run over {of}", hint=hint, at=at)
    return [Value(element, member) for member in members]


def _may_leave(m: Machine, body: syntax.Scope) -> bool:
    """Whether anything in it could end a loop early, by the look of it."""
    functions = [each for each in m.globals.entries.values() if isinstance(each, Function)]
    return _has_jump(body, ("break", "return", "end")) or any(
        _has_jump(each.definition, ("end",)) for each in functions
    )


def _has_jump(node: object, keywords: tuple[str, ...]) -> bool:
    if isinstance(node, syntax.Jump | syntax.Return):
        return (node.keyword if isinstance(node, syntax.Jump) else "return") in keywords
    return isinstance(node, tuple | list) and any(_has_jump(each, keywords) for each in node)
