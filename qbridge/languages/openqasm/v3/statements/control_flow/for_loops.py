"""`for`: unrolled where the iterations differ, and kept as a loop where they do not."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from qbridge.errors import SourceError, UnsupportedError
from qbridge.ir import classical, integers
from qbridge.ir.angles import Symbol
from qbridge.ir.instructions import For, While
from qbridge.ir.integers import Integer, Word
from qbridge.ir.names import unused_name
from qbridge.ir.walk import iteration_count
from qbridge.languages.openqasm.dialects.qiskit import LOOP_VARIABLE, QISKIT
from qbridge.languages.openqasm.v3.data.types import BIT, FLOAT, INT, Type
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Data, Value
from qbridge.languages.openqasm.v3.evaluation import places
from qbridge.languages.openqasm.v3.evaluation.casts import as_integer, convert
from qbridge.languages.openqasm.v3.evaluation.indexing import inclusive_range, warn_of_pythons_order
from qbridge.languages.openqasm.v3.evaluation.operators import compared_words
from qbridge.languages.openqasm.v3.evaluation.type_names import resolve
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.paths import Action, Path
from qbridge.languages.openqasm.v3.state.run_time_loops import RunTimeLoop
from qbridge.languages.openqasm.v3.state.scopes import Scope
from qbridge.languages.openqasm.v3.statements.control_flow.loop_bodies import (
    MOST_GUARDED_ITERATIONS,
    Make,
    changed_cells,
    check_body,
    has_jump,
    in_loop,
    is_known_to_stay,
    jump_if,
    may_leave,
    unrolled_iteration,
    with_jumps,
)
from qbridge.passes.control.break_continue import jumps_in
from qbridge.passes.variables.loop_ranges import MOST_COUNTED_ITERATIONS

_STEPS_TO_START = 8


def for_loop(m: Machine, node: syntax.For) -> None:
    m.budget.weigh(node.at, _STEPS_TO_START)
    loop = _For(m, node)
    if isinstance(node.values, syntax.Range):
        loop.over_range(node.values)
    else:
        loop.over_values(node.values)


def _is_divided(name: str, node: object) -> bool:
    """Whether the name occurs in a chain of operations that divides by a whole number."""
    if isinstance(node, syntax.Chain) and any(
        symbol == "/" and isinstance(divisor, syntax.Number) and divisor.text.isdigit()
        for _, symbol, divisor in node.operations
    ):
        terms = [node.first, *[operand for _, _, operand in node.operations]]
        return any(isinstance(each, syntax.Name) and each.text == name for each in terms) or any(
            _is_divided(name, each) for each in terms
        )
    if not isinstance(node, Sequence) or isinstance(node, str):
        return False
    return any(_is_divided(name, each) for each in node)


class _For:
    def __init__(self, m: Machine, node: syntax.For) -> None:
        self._m = m
        self._node = node
        self._at = node.at
        self._type = resolve(m, node.type)
        if m.choice.may_be_qiskits and LOOP_VARIABLE.fullmatch(node.name.text):
            self._type = FLOAT
            if _is_divided(node.name.text, node.body):
                m.choice.doubt(
                    f"{node.name.text} is divided as a real number, and not as an int",
                    QISKIT,
                    node.name.at,
                )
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
            in_loop(m, partial(self._over_measured_range, start, step, stop))
        else:
            values = inclusive_range(start, step, stop, node.at)
            each = (Value(INT, number, const=True) for number in values)
            in_loop(m, partial(self._counted, values, each))

    def over_values(self, node: syntax.Position) -> None:
        m, of = self._m, self._type
        if isinstance(node, syntax.Set):
            values = [convert(m, m.evaluate(each), of, each.at) for each in node.members]
        else:
            assert not isinstance(node, syntax.Range)
            whole = m.evaluate(node)
            values = [convert(m, each, of, node.at) for each in _members(whole, node.at)]
            if whole.type.kind == "bit" and m.choice.dialect.big_endian:
                values.reverse()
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
        in_loop(m, partial(self._counted, numbers if plain else range(len(cells)), taken()))
        for cell in cells:
            cell.in_scope = False

    def _check(self) -> None:
        check_body(self._m, partial(self._body, Value(self._type, UNKNOWN)), self._node.body.at)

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
        iterations = iteration_count(For(numbers, ()))
        if not iterations:
            self._check()
            return
        if m.budget.keeps_loops and self._kept(numbers):
            return
        first = partial(self._body, next(values))
        if is_known_to_stay(m, at) and self._folded(numbers, first):
            return
        checkpoint, end = m.checkpoint(), m.paths.label()
        path = m.paths.collect(partial(unrolled_iteration, m, end, first, at), at, levels=0)
        if iterations > 1 and path.alive and not self._uses_variable:
            changed = changed_cells(m.storage.written_since(checkpoint.storage))
            # A jump of an enclosing run-time loop would leave only this one.
            if not changed and not path.exits and not jumps_in(path.body):
                if path.body:
                    m.emitter.emit(For(numbers, path.body, None, at))
                return
            if all(isinstance(cell.data, Word) for cell in changed) and (
                iterations > MOST_COUNTED_ITERATIONS
                or all(cell.type == BIT or cell.declared for cell in changed)
            ):
                m.take_back(checkpoint)
                if self._folded(numbers, first):
                    return
                path = m.paths.collect(partial(unrolled_iteration, m, end, first, at), at, levels=0)
        m.paths.follow(path, at)
        m.budget.has_unrolled |= self._uses_variable and isinstance(numbers, range)

        def others() -> None:
            for value in values:
                if not m.paths.alive:
                    break
                m.carried.clear()
                unrolled_iteration(m, end, partial(self._body, value), at)

        body = self._node.body
        steps = (iterations - 1) * (1 + len(body.statements))
        if steps <= m.budget.left or not m.paths.alive:
            others()
        elif not may_leave(m, body) and not has_jump(body, ("continue",)):
            m.budget.spend(at, steps)
        else:
            m.budget.unbounded(others)
        m.paths.land(end, at)

    def _kept(self, numbers: range | tuple[int, ...]) -> bool:
        """Keep a loop whose variable is only in angles, as a symbol. Else emit nothing."""
        m, at, of = self._m, self._at, self._type
        if not isinstance(self._node.values, syntax.Range) or of.kind not in (
            "int",
            "uint",
            "float",
        ):
            return False
        ends = sorted((numbers[0], numbers[-1]))
        if of.kind != "float" and not integers.includes(of.bounds, (ends[0], ends[1])):
            return False
        name = unused_name(self._node.name.text, {*m.emitter.parameters, *m.emitter.loop_symbols})
        checkpoint, body = m.checkpoint(), partial(self._body, Value(of, Symbol(name)))
        m.emitter.loop_symbols.append(name)
        try:
            path = m.paths.collect(partial(unrolled_iteration, m, m.paths.label(), body, at), at)
        except UnsupportedError:
            path = Path((), False, {})
        finally:
            m.emitter.loop_symbols.pop()
        changed = changed_cells(m.storage.written_since(checkpoint.storage))
        if not path.alive or path.exits or jumps_in(path.body) or changed:
            m.take_back(checkpoint)
            return False
        m.emitter.emit(For(numbers, path.body, name, at))
        return True

    def _folded(self, numbers: range | tuple[int, ...], body: Action) -> bool:
        """Keep a loop whose iterations differ only in run-time values. Else emit nothing."""
        m, at = self._m, self._at

        def read_body(loop: RunTimeLoop) -> Make:
            with_jumps(m, loop.jump, body)
            return lambda block: For(numbers, block, None, at)

        checkpoint, count = m.checkpoint(), iteration_count(For(numbers, ()))
        loop = RunTimeLoop(m, read_body, at, count)
        path = m.paths.collect(loop.run, at, levels=0)
        # Only unrolling can follow a float that the loop changes.
        has_floats = None in loop.carried.values() and count <= MOST_COUNTED_ITERATIONS
        if self._uses_variable or has_floats:
            m.take_back(checkpoint)
            m.carried.clear()
            return False
        m.paths.follow(path, at)
        return True

    def _over_measured_range(self, start: Integer, step: Integer, stop: Integer) -> None:
        m, at = self._m, self._at
        least_step, most_step = integers.bounds(step)
        if least_step <= 0 <= most_step:
            inclusive_range(0, 1 if isinstance(step, Word) else step, 0, at)
            raise UnsupportedError(
                "a step that depends on a measurement must be always positive or always negative",
                hint="add a constant to it, or use a 'while' loop",
                at=at,
            )
        low, high = integers.joined(integers.bounds(start), integers.bounds(stop))
        if (high - low) // min(abs(least_step), abs(most_step)) > MOST_GUARDED_ITERATIONS:
            self._as_while(start, step, stop)
            return
        within = "<=" if least_step > 0 else ">="
        counter, stride, limit = cells = [m.storage.new_cell(INT, n) for n in (start, step, stop)]

        def iteration() -> None:
            ends = integers.bounds(counter.data), integers.bounds(limit.data)
            low, high = (ends[0][0], ends[1][1]) if least_step > 0 else (ends[1][0], ends[0][1])
            number = integers.within(counter.data, low, high)
            m.storage.store(counter, integers.add(number, stride.data), at)
            self._body(Value(INT, number))

        self._check()
        end = m.paths.label()
        while m.paths.alive:
            is_done = classical.invert(compared_words(within, counter.data, limit.data))
            jump_if(m, is_done, partial(m.paths.jump, end, at), at)
            if m.paths.alive:
                m.carried.clear()
                unrolled_iteration(m, end, iteration, at)
        for cell in cells:
            cell.born = m.storage.now()
        m.paths.land(end, at)
        for cell in cells:
            cell.in_scope = False

    def _as_while(self, start: Integer, step: Integer, stop: Integer) -> None:
        """The counter starts a step early and moves first, so `continue` needs nothing more."""
        m, at = self._m, self._at
        first, test = integers.subtract(start, step), "<" if integers.bounds(step)[0] > 0 else ">"
        bound = integers.subtract(stop, integers.subtract(step, 1 if test == "<" else -1))
        reach = integers.joined(integers.bounds(first), integers.bounds(stop))
        fits = integers.includes(INT.bounds, reach)
        of = INT if fits else Type("int", integers.width_for(*reach) + 1)
        counter, stride, limit = cells = [m.storage.new_cell(of, n) for n in (first, step, bound)]

        def iteration() -> None:
            number = integers.add(counter.data, stride.data)
            low, high = integers.joined(integers.bounds(start), integers.bounds(stop))
            m.storage.store(counter, integers.within(number, low, high), at)
            self._body(Value(INT, counter.data))

        def read_body(loop: RunTimeLoop) -> Make:
            condition = compared_words(test, counter.data, limit.data)
            with_jumps(m, loop.jump, iteration)
            return lambda body: While(condition, body, at)

        RunTimeLoop(m, read_body, at).run()
        for cell in cells:
            cell.in_scope = False


def _members(value: Value, at: int) -> Sequence[Value]:
    of, data, _ = value
    if of.kind == "bit" and of.width is not None:
        element: Type = BIT
        members: Sequence[Data] = [data] if data is UNKNOWN else integers.bits_of(data, of.width)
    elif len(of.shape) == 1:
        element, members = of.scalar, [data] if data is UNKNOWN else data
    else:
        hint = "it takes a range, a set, a register of bits or an array of one dimension"
        raise SourceError(f"a loop cannot run over {of}", hint=hint, at=at)
    return [Value(element, member) for member in members]
