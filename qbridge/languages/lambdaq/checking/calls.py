"""Checks and compiles applications, compositions and gates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from qbridge.errors import SourceError
from qbridge.languages.lambdaq import gates
from qbridge.languages.lambdaq.checking.scopes import Scopes
from qbridge.languages.lambdaq.gates import Operation
from qbridge.languages.lambdaq.machine import bytecode
from qbridge.languages.lambdaq.machine.bytecode import Opcode, Shape
from qbridge.languages.lambdaq.machine.values import BuiltIn, Compound, Form, Function, GateFunction
from qbridge.languages.lambdaq.parsing import syntax
from qbridge.languages.lambdaq.parsing.syntax import Term
from qbridge.languages.lambdaq.type_system import tuple_parameters as tuples
from qbridge.languages.lambdaq.type_system.built_ins import measured_type, modifier_type
from qbridge.languages.lambdaq.type_system.copying import Cause
from qbridge.languages.lambdaq.type_system.solver import Solver
from qbridge.languages.lambdaq.type_system.types import (
    ANGLE,
    BIT,
    INT,
    QBIT,
    Arrow,
    Pair,
    Type,
    Unknown,
    components,
    is_open,
    may_be_function,
    resolved,
    settled,
    shown,
)

_CONTROL_HINTS: dict[tuple[Type, Type], str] = {
    (BIT, QBIT): "to act on a bit, write 'if b then gate X t else t'",
    (QBIT, BIT): "a qubit controls with a state such as @1, and a bit with 0b1",
}


@dataclass(slots=True)
class _Head:
    """The start of an application, and its type after the arguments passed so far."""

    term: Term
    type: Type
    passed: int = 0


class CallChecker(ABC):
    """Each method emits the code of a term, and returns its type.

    With `monomorphic`, what inference leaves open is read as the language's first version did:
    in `gate SWAP f x`, `f` is a function, and `measure` takes one qubit.
    """

    def __init__(self, solver: Solver, monomorphic: bool) -> None:
        self._solver = solver
        self._monomorphic = monomorphic
        self._scopes = Scopes(solver)
        self._code: list[Opcode] = []

    @abstractmethod
    def _infer(self, term: Term, expected: Type | None) -> Type:
        """`expected` only guides: it is passed inward, so that a fault is found where it is."""

    @abstractmethod
    def _not_a_function(self, name: syntax.Name, found: Type, hint: str) -> SourceError: ...

    @contextmanager
    def _apart(self) -> Iterator[list[Opcode]]:
        """Collect the code that is emitted inside, in place of emitting it."""
        outer, self._code = self._code, []
        yield self._code
        self._code = outer

    def _check(self, term: Term, expected: Type | None) -> Type:
        found = self._infer(term, expected)
        return found if expected is None else self._fit(found, expected, term.at)

    def _fit(self, found: Type, expected: Type, at: int) -> Type:
        """Make the value on top of the stack one of the expected type."""
        if found is not expected:
            if tuples.differ_in_spread(found, expected):
                found = self._regroup(found, expected)
            elif isinstance(own := resolved(found), Arrow) and _is_arrow(expected):
                found = self._regroup_around(own, resolved(expected), at)
            self._solver.expect(found, expected, at)
        return found

    def _regroup_around(self, found: Arrow, expected: Type, at: int) -> Arrow:
        """Compose a function with those that regroup its argument and its result, if needed."""
        assert isinstance(expected, Arrow)
        parameter, result = found.parameter, found.result
        if tuples.differ_in_spread(expected.parameter, parameter):
            self._solver.expect(
                self._push_regrouper(expected.parameter, parameter, at), parameter, at
            )
            self._code.append(bytecode.Build(Form.COMPOSED, 2))
            parameter = expected.parameter
        if tuples.differ_in_spread(result, expected.result):
            self._code.append(bytecode.Bind(slot := self._scopes.new_slot()))
            result = self._push_regrouper(result, expected.result, at)
            self._code += [bytecode.Load(slot), bytecode.Build(Form.COMPOSED, 2)]
        return Arrow(parameter, result, found.holding)

    def _push_regrouper(self, found: Type, expected: Type, at: int) -> Type:
        slot = self._scopes.new_slot()
        with self._apart() as code:
            code.append(bytecode.Load(slot))
            regrouped = self._regroup(found, expected)
        self._code.append(bytecode.Close(Function("", False, parameters=(slot,), code=code), at))
        return regrouped

    def _regroup(self, found: Type, expected: Type) -> Type:
        parts, sizes, pairs = tuples.in_line(found), tuples.spreads(expected), self._solver.pairs
        slots = [self._scopes.new_slot() for _ in parts]
        shapes: list[Shape] = tuples.regrouped(slots, tuples.spreads(found), tuple)
        self._code.append(bytecode.Bind(tuple(shapes)))
        loads = map(bytecode.Load, slots)
        for size in sizes:
            self._code += [*[next(loads) for _ in range(size)], bytecode.Build(Form.PAIR, size)]
        self._code.append(bytecode.Build(Form.PAIR, len(sizes)))
        return pairs.tuple_of(tuples.regrouped(parts, sizes, pairs.tuple_of))

    def _call(self, term: syntax.Call, expected: Type | None) -> Type:
        """A `$` or a gate leaves a function waiting for the value of all that follows it."""
        parts = term.parts
        if (
            len(parts) == 2
            and isinstance(gate := parts[0], syntax.Gate)
            and gate.takes_rest
            and parts[1]
        ):
            # The commonest case, by the shortest route.
            function = self._callable(self._gate(gate), gate)
            given = self._infer(parts[1], _guide(function))
            due = expected if expected and _is_arrow(expected) else function.result
            return self._apply(function, given, parts[1].at, gate.at, 0, due)
        following = _arguments_following(term)
        waiting: list[tuple[Term, Arrow]] = []
        head: _Head | None = None
        for index, part in enumerate(parts):
            waits = part is None or _takes_rest(part)
            if head is not None:
                function = self._callable_head(head, waiting)
                if part is None or (waits and not isinstance(resolved(function.parameter), Arrow)):
                    waiting.append((head.term, function))
                    head = None
            if part is None:
                continue
            ends_the_run = index + following[index] == len(parts) - 1
            wanted = (_guide(waiting[-1][1]) if waiting else expected) if ends_the_run else None
            if head is not None:
                given = self._infer(part, _guide(function))
                left = following[index]
                head.type = self._apply(function, given, part.at, head.term.at, left, wanted)
                head.passed += 1
            elif waits:
                waiting.append((part, self._callable(self._infer(part, None), part)))
            else:
                head = _Head(part, self._infer(part, None if following[index] else wanted))
        assert head is not None
        found, at = head.type, head.term.at
        while waiting:
            start, function = waiting.pop()
            wanted = waiting[-1][1].parameter if waiting else expected
            if isinstance(start, syntax.Gate) and not (wanted and _is_arrow(wanted)):
                # Unless a function is due, a gate must be given all its qubits.
                wanted = function.result
            found, at = self._apply(function, found, at, start.at, 0, wanted), start.at
        return found

    def _callable_head(self, head: _Head, waiting: list[tuple[Term, Arrow]]) -> Arrow:
        """In `gate SWAP a b`, `a` is no function, so it is the gate's first qubit."""
        is_function = may_be_function(head.type) if self._monomorphic else _is_arrow(head.type)
        if not is_function and waiting and isinstance(gate := waiting[-1][0], syntax.Gate):
            function = waiting[-1][1]
            if is_open(function.parameter) and (width := _stated_width(gate)):
                qubits = self._solver.pairs.power(QBIT, width, self._solver.budget, gate.at)
                self._solver.expect(qubits, function.parameter, gate.at)
            if isinstance(resolved(function.parameter), Pair):
                waiting.pop()
                head.type = self._apply(function, head.type, head.term.at, gate.at, 1, None)
                head.term, head.passed = gate, 1
        return self._callable(head.type, head.term, head.passed)

    def _apply(
        self, function: Arrow, given: Type, at: int, call: int, left: int, wanted: Type | None
    ) -> Type:
        """Pass one argument, with `left` more to come before a `wanted` is due."""
        whole = resolved(function.parameter)
        if (
            isinstance(whole, Pair)
            and (left or wanted is None or may_be_function(wanted))
            and not tuples.differ_in_spread(given, whole)
            and tuples.is_component(given, function, left)
        ):
            return self._gather(function, whole, given, at)
        self._fit(given, whole, at)
        self._code.append(bytecode.Invoke(call))
        return resolved(function.result)

    def _gather(self, function: Arrow, whole: Pair, given: Type, at: int) -> Type:
        """Pass the first component of a tuple, for a function of the others."""
        first, rest, form = resolved(whole.first), whole.rest, Form.GATHERING
        if whole.spread > 1 and isinstance(first, Pair) and not isinstance(resolved(given), Pair):
            rest, form = (
                self._solver.pairs.of(first.rest, rest, whole.spread - 1),
                Form.GATHERING_INNER,
            )
            first = first.first
        self._solver.expect(given, first, at)
        self._code.append(bytecode.Build(form, 2))
        waiting = Arrow(rest, function.result)
        for held in (function, given):
            self._solver.copying.hold(waiting.holding, held, Cause(at, "it holds this argument"))
        return waiting

    def _callable(self, found: Type, term: Term, passed: int = 0) -> Arrow:
        """The type of `term` after `passed` arguments, which must be a function's."""
        found = resolved(found)
        if isinstance(found, Unknown) and not found.among:
            self._solver.solve(found, function := Arrow(Unknown(), Unknown()))
            return function
        if isinstance(found, Arrow):
            return found
        hint = "this has too many arguments" if passed else "is a ',' or a ';' missing after this?"
        if found is QBIT and not passed:
            hint += " several qubits go to a gate as a tuple: (a, b)"
        if isinstance(term, syntax.Name) and not passed:
            raise self._not_a_function(term, found, hint)
        raise SourceError(f"expected a function, found {shown(found)}", hint=hint, at=term.at)

    def _composition(self, term: syntax.Composition) -> Type:
        functions = []
        for part in term.functions:
            if not may_be_function(found := self._infer(part, None)):
                raise SourceError(
                    f"expected a function, found {shown(found)}",
                    hint="'.' composes functions; to pass a value, write '$'",
                    at=part.at,
                )
            functions.append(self._callable(found, part))
        whole = Arrow(functions[-1].parameter, functions[0].result)
        for index, (part, function) in enumerate(zip(term.functions, functions, strict=True)):
            if index:
                hint = "the result of this function must fit the one before it"
                self._solver.expect(function.result, functions[index - 1].parameter, part.at, hint)
            cause = Cause(part.at, "it holds this function")
            self._solver.copying.hold(whole.holding, function, cause)
        self._code.append(bytecode.Build(Form.COMPOSED, len(functions)))
        return whole

    def _gate(self, term: syntax.Gate) -> Type:
        controls = term.controls
        if controls.are_bits:
            modifier = self._controls(controls)
            gate = self._gate(
                syntax.Gate(term.at, term.operation, syntax.Controls(term.at, [], ()))
            )
            return self._apply(modifier, gate, term.at, term.at, 0, None)
        operand = self._operation(term)
        if not controls.terms:
            return Arrow(operand, operand)
        result = self._solver.pairs.tuple_of([*[QBIT] * len(controls.terms), operand])
        if term.target is not None:
            self._check(term.target, operand)
        for control in controls.terms:
            self._control(control, QBIT)
            if term.target is None:
                self._code.append(bytecode.Build(Form.GATHERING, 2))
        if term.target is not None:
            size = 1 + len(controls.terms)
            self._code += [bytecode.Build(Form.PAIR, size), bytecode.Invoke(term.at)]
            return result
        function = Arrow(operand, result)
        self._solver.copying.hold(function.holding, QBIT, Cause(term.at, "it holds these controls"))
        return function

    def _operation(self, term: syntax.Gate) -> Type:
        """Push the gate's function, and return the type of its target."""
        solver, operation = self._solver, term.operation
        form = term.controls.states, term.target is not None, term.at
        if isinstance(operation, Operation):
            self._code.append(bytecode.Push(Compound(GateFunction(operation, *form))))
            return solver.pairs.power(QBIT, operation.gate.num_qubits, solver.budget, term.at)
        name, numbers = operation
        for number in numbers:
            self._check(number, ANGLE if gates.takes_angles(name) else INT)
        self._code.append(bytecode.MakeGate(name, *form))
        if width := gates.width(name):
            return solver.pairs.power(QBIT, width, solver.budget, term.at)
        # What can be measured is made of qubits.
        measured_type(operand := Unknown(), solver, term.at)

        def check_width() -> None:
            parts, stated = components(operand), _stated_width(term)
            if stated is not None and set(parts) == {QBIT} and len(parts) != stated:
                raise gates.wrong_width(stated, len(parts), term.at)

        solver.at_finish.append(check_width)
        return operand

    def _controls(self, term: syntax.Controls) -> Arrow:
        """`with [...] ctrl [...]`. Qubits are given back before the target, and bits are not."""
        count, target = len(term.terms), Unknown()
        built_in = BuiltIn("when" if term.are_bits else "with", count + 2, term.states)
        self._code.append(bytecode.Push(Compound(built_in)))
        for control in term.terms:
            self._control(control, BIT if term.are_bits else QBIT)
            self._code.append(bytecode.Invoke(term.at))
        qubits = [] if term.are_bits else [QBIT] * count
        result = self._solver.pairs.tuple_of([*qubits, target])
        modifier = modifier_type(target, target, result, self._solver, term.at)
        for function in (modifier, modifier.result) if qubits else ():
            assert isinstance(function, Arrow)
            cause = Cause(term.at, "it holds these controls")
            self._solver.copying.hold(function.holding, QBIT, cause)
        return modifier

    def _control(self, term: Term, expected: Type) -> None:
        if (found := self._infer(term, expected)) is not expected:
            hint = _CONTROL_HINTS.get((settled(found), expected))
            self._solver.expect(found, expected, term.at, hint)


def _takes_rest(term: Term) -> bool:
    return isinstance(term, syntax.Gate) and term.takes_rest


def _arguments_following(call: syntax.Call) -> list[int]:
    """For each part, how many follow it before the next `$` or gate."""
    counts = [0]
    for part in call.parts[:0:-1]:
        counts.append(0 if part is None or _takes_rest(part) else counts[-1] + 1)
    return counts[::-1]


def _is_arrow(of: Type) -> bool:
    return isinstance(resolved(of), Arrow)


def _guide(function: Arrow) -> Type | None:
    """The type of the next argument, unless that may be only a component of it."""
    return None if isinstance(resolved(function.parameter), Pair) else function.parameter


def _stated_width(gate: syntax.Gate) -> int | None:
    """The 3 of `gate QFT [3]`."""
    if isinstance(gate.operation, Operation) or gates.width(gate.operation.name):
        return None
    number = gate.operation.numbers[0]
    return (
        number.value if isinstance(number, syntax.Literal) and type(number.value) is int else None
    )
