"""Runs checked code at compile time. What depends on a measurement becomes the circuit."""

from __future__ import annotations

from typing import Any, TypeAlias

from qbridge.ir import classical
from qbridge.ir.classical import TRUE, Const, Expr
from qbridge.ir.instructions import Instruction, Reset
from qbridge.languages.lambdaq.evaluation.branches import Arm, Result, join
from qbridge.languages.lambdaq.evaluation.circuit import Circuit
from qbridge.languages.lambdaq.evaluation.loops import Loop
from qbridge.languages.lambdaq.evaluation.recursion import ActiveCalls, Call, Place, Repeats
from qbridge.languages.lambdaq.machine.bytecode import (
    Bind,
    Branch,
    Build,
    Close,
    Code,
    Invoke,
    Load,
    Matches,
    Prepare,
    Push,
    Shape,
)
from qbridge.languages.lambdaq.machine.values import (
    Compound,
    Form,
    Function,
    GateFunction,
    Value,
    joined,
    split,
)
from qbridge.limits import exceeded

Frame: TypeAlias = dict[int, Any]
"""The values of one call's variables, by slot."""

_Next: TypeAlias = tuple[Code, Frame]

# In steps, so that the budget runs out as soon among branches as among calls.
_COST_OF_AN_ARM = 4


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
    """With `widening`, known bits that change from pass to pass of a loop become its variables."""

    def __init__(self, circuit: Circuit, widening: bool) -> None:
        self._circuit = circuit
        self._active = ActiveCalls(circuit, widening)
        self._loops: list[Loop] = []

    def evaluate(self, code: Code, at: int) -> Value:
        try:
            value: Value = self._run(code, {}, _Run(0))
        except RecursionError:
            raise exceeded(self._circuit.builder.limits, "nesting", at) from None
        return value

    def _run(self, code: Code, frame: Frame, run: _Run) -> Any:
        earlier = len(self._active.exact)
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
        stack, callers, active = run.stack, run.callers, self._active.exact
        position = 0
        while True:
            while position == len(code):
                if not callers:
                    return stack.pop()
                code, position, frame, earlier = callers.pop()
                if len(active) > earlier:
                    self._active.keep(earlier)
            step = code[position]
            position += 1
            if type(step) is Load:
                stack.append(frame[step.slot])
            elif type(step) is Push:
                stack.append(step.value)
            elif type(step) is Bind:
                _fill(frame, step.shape, stack.pop())
            elif type(step) is Build:
                stack[-step.size :] = [joined(stack[-step.size :], step.form)]
            elif type(step) is Matches:
                stack.append(_fits(step.shape, stack.pop()))
            elif type(step) is Prepare:
                stack.append(self._circuit.prepare(step.state, step.at))
            else:
                # A step that ends its code is a tail call: nothing waits for it.
                if position < len(code):
                    callers.append((code, position, frame, len(active)))
                assert isinstance(step, Invoke | Close | Branch)
                code, frame = self._transfer(step, frame, run) or ((), frame)
                position = 0
                if code:
                    self._circuit.budget.spend(step.at, len(code))

    def _transfer(self, step: Invoke | Close | Branch, frame: Frame, run: _Run) -> _Next | None:
        """The code to go on with; or None, with the step's value on the stack."""
        stack = run.stack
        if isinstance(step, Invoke):
            argument = stack.pop()
            return self._invoke(stack.pop(), argument, run, step.at)
        if isinstance(step, Close):
            captured = tuple([frame[slot] for slot in step.function.captures])
            self._circuit.budget.spend(step.at, len(captured))
            return self._enter(Compound(step.function, captured), run, step.at)
        condition = self._circuit.known(stack.pop())
        if not isinstance(condition, Const):
            stack.append(self._branch(step, condition, frame, run.waiting))
            return None
        if condition.value or step.following is None:
            return step.then if condition.value else step.otherwise, frame
        return (*step.otherwise, step.following), frame

    def _invoke(self, function: Compound, argument: Any, run: _Run, at: int) -> _Next | None:
        form, circuit, stack = function.form, self._circuit, run.stack
        if isinstance(form, GateFunction):
            stack.append(self._gate(form, argument))
        elif isinstance(form, Function):
            circuit.budget.spend(at, len(function.parts))
            return self._enter(Compound(form, (*function.parts, argument)), run, at)
        elif form is Form.NEW:
            stack.append(circuit.new(argument, at))
        elif form is Form.MEASURE:
            stack.append(circuit.measure(argument, at))
        elif form is Form.RESET:
            circuit.builder.emit(Reset(argument, at))
            stack.append(argument)
        elif form is Form.COMPOSED:
            stack += (*function.parts, argument)
            return (Invoke(at), Invoke(at)), {}
        elif form is Form.GATHERING:
            stack += (function.parts[0], Compound(Form.PAIR, (function.parts[1], argument)))
            return (Invoke(at),), {}
        else:
            bit, *either = function.parts
            then, otherwise = [(Push(each), Push(argument), Invoke(at)) for each in either]
            return (Push(bit), Branch(then, otherwise, None, at)), {}
        return None

    def _gate(self, gate: GateFunction, argument: Any) -> Value:
        operation, states, target_first, at = gate
        if target_first:
            target, controls = argument.parts
            argument = joined([*split(controls), target])
        wires: Any = (argument,) if isinstance(argument, int) else tuple(split(argument))
        self._circuit.apply(operation, states, wires, at)
        qubits: Value = argument
        return qubits

    def _enter(self, closure: Compound, run: _Run, at: int) -> _Next | None:
        """Go into a closure if it has all its arguments."""
        function = closure.form
        assert isinstance(function, Function)
        if len(closure.parts) < len(function.captures) + len(function.parameters):
            run.stack.append(closure)
            return None
        if function.recursive:
            call = Call.of(closure, self._circuit, at)
            if (loop := self._loop_around(run)) and loop.has(call):
                loop.jump(call, at)
                run.stack.append(None)
                return None
            self._activate(call, run, at)
        return _body(closure)

    def _activate(self, call: Call, run: _Run, at: int) -> None:
        self._active.add(call, Place(run, run.waiting, len(run.stack), self._circuit.mark()), at)

    def _loop_around(self, run: _Run) -> Loop | None:
        """The loop for which a call made now is a tail call."""
        return self._loops[-1] if self._loops and self._loops[-1].waiting == run.waiting else None

    def _start_anew(self, repeats: Repeats, run: _Run) -> None:
        """Undo the call, and make it again as a loop or as a state of the open one."""
        call, at, earlier = repeats.call, repeats.at, repeats.first.older
        _, waiting, height, mark = repeats.first.place
        del run.callers[waiting - run.outside :]
        del run.stack[height:]
        self._active.keep(earlier)
        self._circuit.rewind(mark)
        if loop := self._loop_around(run):
            loop.jump(call, at)
            run.stack.append(None)
            return

        def one_pass(state: Call) -> Result:
            inner = _Run(waiting)
            self._active.keep(earlier)
            self._activate(state, inner, at)
            result: Result = self._run(*_body(state.closure), inner)
            return result

        self._loops.append(Loop(self._circuit, waiting, at))
        self._circuit.open_loops += 1
        try:
            run.stack.append(self._loops[-1].run(call, one_pass))
        finally:
            self._circuit.open_loops -= 1
            self._loops.pop()
        self._active.keep(earlier)

    def _branch(self, branch: Branch, condition: Expr, frame: Frame, waiting: int) -> Result:
        """Evaluate every arm of an `else if` chain that can be taken."""
        circuit, at = self._circuit, branch.at
        arms: list[Arm] = []
        test: list[Instruction] = []
        last_wire = 0

        def add_arm(condition: Expr, code: Code) -> None:
            nonlocal last_wire
            first_wire, first_bit = circuit.wires, circuit.builder.num_bits
            circuit.budget.spend(at, len(code) + _COST_OF_AN_ARM)
            with circuit.supposing(), circuit.builder.block(at) as body:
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
                branch, condition = branch.following, circuit.known(bit)
            add_arm(TRUE, branch.then if condition == TRUE else branch.otherwise)
        circuit.wires = last_wire
        return join(circuit, arms, at)


def _body(closure: Compound) -> _Next:
    function = closure.form
    assert isinstance(function, Function)
    slots = function.captures + function.parameters
    return function.code, dict(zip(slots, closure.parts, strict=True))


def _fits(shape: Shape, value: Any) -> Expr:
    if isinstance(shape, tuple):
        return classical.all_of(list(map(_fits, shape, split(value, len(shape)))))
    return classical.equals(value, int(shape)) if isinstance(shape, bool) else TRUE


def _fill(frame: Frame, shape: Shape, value: Value) -> None:
    if type(shape) is int:
        frame[shape] = value
    elif isinstance(shape, tuple):
        for inner, part in zip(shape, split(value, len(shape)), strict=True):
            _fill(frame, inner, part)
