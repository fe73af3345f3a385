"""Runs checked code at compile time. What depends on a measurement becomes the circuit."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeAlias

from qbridge.errors import LimitError
from qbridge.ir import classical
from qbridge.ir.classical import FALSE, TRUE, Const, Expr
from qbridge.ir.instructions import Instruction
from qbridge.languages.lambdaq.evaluation import modifiers, primitives
from qbridge.languages.lambdaq.evaluation.branches import Arm, Result, join
from qbridge.languages.lambdaq.evaluation.circuit import Circuit
from qbridge.languages.lambdaq.evaluation.loops import Loop
from qbridge.languages.lambdaq.evaluation.operators import bind, matches, operate
from qbridge.languages.lambdaq.evaluation.recursion import ActiveCalls, Call, Place, Repeats
from qbridge.languages.lambdaq.evaluation.register_names import RecordedCall
from qbridge.languages.lambdaq.machine.bytecode import (
    Bind,
    Branch,
    Build,
    Close,
    Code,
    EndModifier,
    Invoke,
    Load,
    MakeGate,
    Matches,
    Operate,
    Prepare,
    Push,
)
from qbridge.languages.lambdaq.machine.values import (
    IDENTITY,
    BuiltIn,
    Compound,
    Form,
    Function,
    GateFunction,
    Value,
    joined,
)
from qbridge.limits import exceeded

Frame: TypeAlias = dict[int, Any]
"""The values of one call's variables, by slot."""

_CALL_SITE = -1
"""The slot with the position of the call, which stands in for any position in the prelude."""

_GROWING_ARGUMENT = (
    "a recursion on a measurement becomes a loop only if its numbers and lengths come round again"
)

_Next: TypeAlias = tuple[Code, Frame]

# Costs in steps, chosen so that the budget runs out after a second or two whatever the work.
_COST_OF_A_RECURSIVE_CALL = 4
_COST_OF_AN_ARM = 4
_OPCODES_A_STEP = 3
# A diagram cannot show much more than this many calls make.
_MOST_RECORDED_CALLS = 500


class _Run:
    """The evaluation of `main`, or of one arm of a branch on a measured bit."""

    __slots__ = ("callers", "outside", "stack")

    def __init__(self, outside: int) -> None:
        self.outside = outside
        """How many callers wait in the runs around this one."""
        self.stack: list[Any] = []
        """The type checker has proved what each entry is."""
        self.callers: list[tuple[Code, int, Frame, int]] = []

    @property
    def waiting(self) -> int:
        return self.outside + len(self.callers)


class Evaluator:
    """With `widening`, known bits that change between iterations of a loop become its variables."""

    def __init__(self, circuit: Circuit, angle_unit: str, widening: bool) -> None:
        self._circuit = circuit
        self._active = ActiveCalls(circuit, widening)
        self._loops: list[Loop] = []
        self._primitives = primitives.Primitives(circuit, angle_unit)
        self.recorded_calls: list[RecordedCall] = []

    def evaluate(self, code: Code, at: int) -> Value:
        try:
            value: Value = self._run(code, {}, _Run(0))
        except RecursionError:
            raise exceeded(self._circuit.builder.limits, "nesting", at) from None
        return value

    def _run(self, code: Code, frame: Frame, run: _Run) -> Any:
        earlier = len(self._active.stack)
        repeated = None
        try:
            while True:
                try:
                    if repeated:
                        self._start_anew(repeated, run)
                    return self._execute(code, frame, run)
                except Repeats as repeats:
                    if repeats.first.place.run is not run:
                        raise
                    repeated, code = repeats.with_traceback(None), ()
        finally:
            self._active.keep(earlier)

    def _execute(self, code: Code, frame: Frame, run: _Run) -> Any:
        stack, callers, active, circuit = run.stack, run.callers, self._active.stack, self._circuit
        position = 0
        while True:
            while position == len(code):
                if not callers:
                    return stack.pop()
                code, position, frame, earlier = callers.pop()
                if len(active) > earlier:
                    self._active.keep(earlier)
            op: Any = code[position]
            position += 1
            kind = type(op)
            if kind is Load:
                stack.append(frame[op.slot])
            elif kind is Push:
                stack.append(op.value)
            elif kind is Bind:
                bind(frame, op.shape, stack.pop())
            elif kind is Invoke or kind is Close or kind is Branch:
                # An opcode that ends its code is a tail call: nothing waits for it.
                if position < len(code):
                    callers.append((code, position, frame, len(active)))
                at = _position(op.at, frame)
                code, frame = self._transfer(op, frame, run, at) or ((), frame)
                position = 0
                if code:
                    circuit.budget.spend(at, 1 + len(code) // _OPCODES_A_STEP)
            elif kind is Build:
                stack[-op.size :] = [joined(stack[-op.size :], op.form)]
            elif kind is Matches:
                stack.append(matches(op.shape, stack.pop()))
            elif kind is Operate:
                operands = stack[-op.size :]
                stack[-op.size :] = [operate(op, operands, circuit, _position(op.at, frame))]
            elif kind is Prepare:
                stack.append(circuit.prepare(op.state, op.at))
            elif kind is MakeGate:
                stack.append(self._primitives.make_gate(op, stack))
            else:
                stack[-2:] = [modifiers.end(stack[-2], stack[-1], circuit, op.at)]

    def _transfer(
        self, op: Invoke | Close | Branch, frame: Frame, run: _Run, at: int
    ) -> _Next | None:
        """The code to go on with; or None, with the opcode's value on the stack."""
        stack = run.stack
        if isinstance(op, Invoke):
            argument = stack.pop()
            return self._invoke(stack.pop(), argument, run, at)
        if isinstance(op, Close):
            captured = tuple([frame[slot] for slot in op.function.captures])
            return self._enter(Compound(op.function, captured), run, at)
        condition = self._condition(stack.pop())
        if not isinstance(condition, Const):
            stack.append(self._branch(op, condition, frame, run.waiting, at))
            return None
        if condition.value or op.following is None:
            return op.then if condition.value else op.otherwise, frame
        return (*op.otherwise, op.following), frame

    def _condition(self, value: Any) -> Expr:
        if isinstance(value, Compound):
            return TRUE if primitives.value_of(value) else FALSE
        return self._circuit.known(value)

    def _invoke(self, function: Compound, argument: Any, run: _Run, at: int) -> _Next | None:
        form, parts, stack = function.form, function.parts, run.stack
        if isinstance(form, Function):
            return self._enter(Compound(form, (*parts, argument)), run, at)
        if isinstance(form, GateFunction):
            stack.append(self._primitives.apply_gate(form, argument))
        elif isinstance(form, BuiltIn):
            return self._built_in(form, (*parts, argument), stack, at)
        elif form is Form.IDENTITY:
            stack.append(argument)
        elif form is Form.COMPOSED:
            stack += (*parts, argument)
            return (Invoke(at), Invoke(at)), {}
        elif form is Form.GATHERING:
            stack += (parts[0], joined([parts[1], argument]))
            return (Invoke(at),), {}
        elif form is Form.GATHERING_INNER:
            inner, rest = argument.parts
            stack += (parts[0], joined([joined([parts[1], inner]), rest]))
            return (Invoke(at),), {}
        else:
            bit, *either = parts
            then, otherwise = [(Push(each), Push(argument), Invoke(at)) for each in either]
            return (Push(bit), Branch(then, otherwise, None, at)), {}
        return None

    def _built_in(
        self, built_in: BuiltIn, arguments: tuple[Any, ...], stack: list[Any], at: int
    ) -> _Next | None:
        if len(arguments) < built_in.arity:
            stack.append(Compound(built_in, arguments))
            return None
        if built_in.arity == 1:
            stack.append(self._primitives.call(built_in.name, arguments[0], at))
            return None
        if built_in.name == "when":
            *bits, function, target = arguments
            tests = list(map(classical.equals, bits, map(int, built_in.states)))
            stack += (Compound(Form.CHOICE, (classical.all_of(tests), function, IDENTITY)), target)
            return (Invoke(at),), {}
        call = modifiers.begin(built_in, arguments, self._circuit, at)
        stack += (call, call.function, call.target)
        return (Invoke(at), EndModifier(at)), {}

    def _enter(self, closure: Compound, run: _Run, at: int) -> _Next | None:
        """Go into a closure if it has all its arguments."""
        function = closure.form
        assert isinstance(function, Function)
        self._circuit.budget.spend(at, len(closure.parts) // _OPCODES_A_STEP)
        if len(closure.parts) < len(function.captures) + len(function.parameters):
            run.stack.append(closure)
            return None
        if function.recursive:
            self._circuit.budget.spend(at, _COST_OF_A_RECURSIVE_CALL)
            call = None
            if loop := self._loop_around(run):
                call = Call.of(closure, self._circuit, at)
                if loop.has(call):
                    loop.jump(call, at)
                    run.stack.append(None)
                    return None
            self._active.add(closure, self._place(run), at, call)
            self._active.raise_if_known_loop(closure, at)
        return self._body(closure, run, at)

    def _body(self, closure: Compound, run: _Run, at: int) -> _Next:
        function = closure.form
        assert isinstance(function, Function)
        frame: Frame = dict(
            zip(function.captures + function.parameters, closure.parts, strict=True)
        )
        frame[_CALL_SITE] = at
        if function.variable_names and len(self.recorded_calls) < _MOST_RECORDED_CALLS:
            self.recorded_calls.append(RecordedCall(run.waiting, function.variable_names, frame))
        return function.code, frame

    def _place(self, run: _Run) -> Place:
        return Place(run, run.waiting, len(run.stack), self._circuit.mark())

    def _loop_around(self, run: _Run) -> Loop | None:
        """The loop for which a call made now is a tail call."""
        return self._loops[-1] if self._loops and self._loops[-1].waiting == run.waiting else None

    def _start_anew(self, repeats: Repeats, run: _Run) -> None:
        """Undo the call, and make it again as a loop or as a state of the open one."""
        call, at, earlier = repeats.call, repeats.at, repeats.first.older
        _, waiting, height, mark = repeats.first.place
        self._active.remember_loop(repeats)
        del run.callers[waiting - run.outside :]
        del run.stack[height:]
        self._active.keep(earlier)
        self._circuit.rewind(mark)
        if loop := self._loop_around(run):
            loop.jump(call, at)
            run.stack.append(None)
            return

        def iteration(state: Call) -> Result:
            inner = _Run(waiting)
            self._active.keep(earlier)
            self._active.add(state.closure, self._place(inner), at, state)
            result: Result = self._run(*self._body(state.closure, inner, at), inner)
            return result

        self._loops.append(Loop(self._circuit, waiting, at))
        self._circuit.open_loops += 1
        try:
            run.stack.append(self._loops[-1].run(call, iteration))
        finally:
            self._circuit.open_loops -= 1
            self._loops.pop()
        self._active.keep(earlier)

    def _branch(
        self, branch: Branch, condition: Expr, frame: Frame, waiting: int, at: int
    ) -> Result:
        """Evaluate every arm of an `else if` chain that can be taken."""
        circuit = self._circuit
        arms: list[Arm] = []
        test: list[Instruction] = []
        last_wire = 0

        def add_arm(condition: Expr, code: Code) -> None:
            nonlocal last_wire
            first_wire, first_bit = circuit.wires, circuit.builder.num_bits
            circuit.budget.spend(at, len(code) + _COST_OF_AN_ARM)
            with circuit.supposing(), self._arm_block(at) as body:
                circuit.suppose(condition, True)
                result = self._run(code, frame, _Run(waiting))
            own_bits = range(first_bit, circuit.builder.num_bits)
            arms.append(Arm(condition, result, body, test, own_bits))
            last_wire, circuit.wires = max(last_wire, circuit.wires), first_wire

        with circuit.supposing():
            while condition != TRUE:
                if not isinstance(condition, Const):
                    add_arm(condition, branch.then)
                    circuit.suppose(condition, False)
                    test = []
                if branch.following is None:
                    break
                circuit.budget.spend(at, len(branch.otherwise))
                with circuit.builder.block(at) as effects:
                    bit = self._run(branch.otherwise, frame, _Run(waiting + 1))
                test += effects
                branch, condition = branch.following, self._condition(bit)
            add_arm(TRUE, branch.then if condition == TRUE else branch.otherwise)
        circuit.wires = last_wire
        return join(circuit, arms, at)

    @contextmanager
    def _arm_block(self, at: int) -> Iterator[list[Instruction]]:
        builder = self._circuit.builder
        with ExitStack() as opened:
            try:
                body = opened.enter_context(builder.block(at))
            except LimitError:
                cause = _GROWING_ARGUMENT if self._active.stack else ""
                raise exceeded(builder.limits, "nesting", at, cause) from None
            yield body


def _position(at: int, frame: Frame) -> int:
    """Positions in the prelude are negative."""
    return at if at >= 0 else frame[_CALL_SITE]
