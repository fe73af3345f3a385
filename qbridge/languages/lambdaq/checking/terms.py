"""Checks the terms of one definition, and turns them into code."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple, assert_never

from qbridge.errors import SourceError, did_you_mean, quoted
from qbridge.ir.classical import FALSE, TRUE
from qbridge.languages.lambdaq.checking.coverage import uncovered
from qbridge.languages.lambdaq.checking.scopes import Scopes, Variable
from qbridge.languages.lambdaq.checking.signatures import Signature
from qbridge.languages.lambdaq.checking.solver import Cause, Solver
from qbridge.languages.lambdaq.checking.tuple_parameters import grouped, is_component
from qbridge.languages.lambdaq.checking.types import (
    BIT,
    QBIT,
    UNIT,
    Arrow,
    Pair,
    Type,
    Unknown,
    resolved,
    shown,
)
from qbridge.languages.lambdaq.machine import bytecode
from qbridge.languages.lambdaq.machine.bytecode import Code, Step
from qbridge.languages.lambdaq.machine.values import NOTHING, Compound, Form, Function, GateFunction
from qbridge.languages.lambdaq.parsing import syntax
from qbridge.languages.lambdaq.parsing.syntax import Pattern, Term
from qbridge.parsing.reading import Reading

_BUILT_IN: Mapping[str, tuple[Form, Type, Type]] = {
    "new": (Form.NEW, BIT, QBIT),
    "reset": (Form.RESET, QBIT, QBIT),
    **dict.fromkeys(("measure", "meas", "measr"), (Form.MEASURE, QBIT, BIT)),
}


class TopLevel(NamedTuple):
    function: Function
    signature: Signature | None
    """None if it had a fault; then it passes for any type."""


class TermChecker:
    """Each method emits the code of a term, and returns its type."""

    def __init__(
        self, own: TopLevel, top_level: Mapping[str, TopLevel], solver: Solver, reading: Reading
    ) -> None:
        self._own = own
        self._top_level = top_level
        self._solver = solver
        self._reading = reading
        self._scopes = Scopes(solver)
        self._code: list[Step] = []

    def define(self, parameters: list[Pattern], body: Term, expected: Type, at: int) -> None:
        found = self._function(self._own.function, parameters, body, expected)
        self._solver.expect(found, expected, at)

    def _check(self, term: Term, expected: Type | None) -> Type:
        found = self._infer(term, expected)
        if expected is not None and found is not expected:
            self._solver.expect(found, expected, term.at)
        return found

    def _infer(self, term: Term, expected: Type | None) -> Type:
        """`expected` only guides: it is passed inward, so that a fault is found where it is."""
        match term:
            case syntax.Name():
                return self._name(term)
            case syntax.Pipe():
                return self._pipe(term, expected)
            case syntax.Gate():
                return self._gate(term)
            case syntax.Call():
                return self._call(term, expected)
            case syntax.Tuple():
                return self._tuple(term, expected)
            case syntax.Bit():
                self._code.append(bytecode.Push(TRUE if term.value else FALSE))
                return BIT
            case syntax.Unit():
                self._code.append(bytecode.Push(NOTHING))
                return UNIT
            case syntax.Fresh():
                self._code.append(bytecode.Prepare(term.state, term.at))
                return QBIT
            case syntax.Let():
                return self._let(term, expected)
            case syntax.If():
                return self._if(term, expected)
            case syntax.Case():
                return self._case(term, expected)
            case syntax.Composition():
                return self._composition(term)
            case syntax.Lambda():
                function = Function(self._own.function.name, self._own.function.recursive)
                self._code.append(bytecode.Close(function, term.at))
                parameters = grouped(term.parameters, expected)
                return self._function(function, parameters, term.body, expected)
            case _:
                assert_never(term)

    @contextmanager
    def _apart(self) -> Iterator[list[Step]]:
        outer, self._code = self._code, []
        yield self._code
        self._code = outer

    def _name(self, name: syntax.Name) -> Type:
        if variable := self._scopes.visible.get(name.text):
            self._scopes.use(variable, name.at)
            self._code.append(bytecode.Load(variable.slot))
            return resolved(variable.type)
        if name.text in self._top_level:
            function, signature = self._top_level[name.text]
            self._code.append(bytecode.Close(function, name.at))
            return signature.mentioned(self._solver, name.at) if signature else Unknown()
        if name.text in _BUILT_IN:
            form, parameter, result = _BUILT_IN[name.text]
            self._code.append(bytecode.Push(Compound(form)))
            return Arrow(parameter, result)
        hint = did_you_mean(name.text, [*self._scopes.visible, *self._top_level, *_BUILT_IN])
        raise SourceError(f"unknown name {quoted(name.text)}", hint=hint, at=name.at)

    def _tuple(self, term: syntax.Tuple, expected: Type | None) -> Type:
        parts = []
        for part in term.parts[:-1]:
            pair = resolved(expected) if expected else None
            first, expected = (pair.first, pair.rest) if isinstance(pair, Pair) else (None, None)
            parts.append(self._infer(part, first))
        parts.append(self._infer(term.parts[-1], expected))
        self._code.append(bytecode.Build(Form.PAIR, len(parts)))
        return self._solver.pairs.tuple_of(parts)

    def _gate(self, term: syntax.Gate) -> Type:
        pairs, budget = self._solver.pairs, self._solver.budget
        width = term.operation.gate.num_qubits
        operand = pairs.power(QBIT, width, budget, term.at)
        gate = GateFunction(term.operation, term.states, term.target is not None, term.at)
        result = pairs.power(QBIT, width + len(term.controls), budget, term.at)
        self._code.append(bytecode.Push(Compound(gate)))
        if term.target is not None:
            self._check(term.target, operand)
        for control in term.controls:
            self._check(control, QBIT)
            if term.target is None:
                self._code.append(bytecode.Build(Form.GATHERING, 2))
        if term.target is not None:
            self._code += [
                bytecode.Build(Form.PAIR, 1 + len(term.controls)),
                bytecode.Invoke(term.at),
            ]
            return result
        function = Arrow(operand, result)
        if term.controls:
            self._solver.hold(function.holding, QBIT, Cause(term.at, "it holds these controls"))
        return function

    def _call(self, term: syntax.Call, expected: Type | None) -> Type:
        found = self._infer(term.function, None)
        for index, argument in enumerate(term.arguments):
            function = self._callable(found, term.function, index)
            given = self._infer(argument, _guide(function))
            left = len(term.arguments) - index - 1
            found = self._apply(function, given, argument.at, term.at, left, expected)
        return found

    def _pipe(self, term: syntax.Pipe, expected: Type | None) -> Type:
        functions = [self._callable(self._infer(stage, None), stage) for stage in term.stages]
        found, at = self._infer(term.argument, _guide(functions[-1])), term.argument.at
        for index in reversed(range(len(functions))):
            stage, function = term.stages[index], functions[index]
            wanted = functions[index - 1].parameter if index else expected
            # A gate takes its operand whole, as if nothing but a value could follow.
            wanted = function.result if isinstance(stage, syntax.Gate) else wanted
            found, at = self._apply(function, found, at, stage.at, 0, wanted), stage.at
        return found

    def _apply(
        self, function: Arrow, given: Type, at: int, call: int, left: int, wanted: Type | None
    ) -> Type:
        """Pass one argument, with `left` more to come before a `wanted` is due."""
        whole = resolved(function.parameter)
        may_wait = left or wanted is None or isinstance(resolved(wanted), Arrow | Unknown)
        if may_wait and isinstance(whole, Pair) and is_component(given, function, left):
            self._solver.expect(given, whole.first, at)
            self._code.append(bytecode.Build(Form.GATHERING, 2))
            waiting = Arrow(whole.rest, function.result)
            for held in (function, given):
                self._solver.hold(waiting.holding, held, Cause(at, "it holds this argument"))
            return waiting
        if given is not whole:
            self._solver.expect(given, whole, at)
        self._code.append(bytecode.Invoke(call))
        return resolved(function.result)

    def _callable(self, found: Type, term: Term, passed: int = 0) -> Arrow:
        """The type of `term` after `passed` arguments, which must be a function's."""
        found = resolved(found)
        if isinstance(found, Unknown):
            found.found = Arrow(Unknown(), Unknown())
            return found.found
        if isinstance(found, Arrow):
            return found
        message = f"expected a function, found {shown(found)}"
        hint = "this has too many arguments" if passed else "is a ',' or a ';' missing after this?"
        if found is QBIT and not passed:
            hint += " several qubits go to a gate as a tuple: (a, b)"
        related = []
        if isinstance(term, syntax.Name) and not passed:
            message = f"expected a function, but {quoted(term.text)} has type {shown(found)}"
            variable, signature = self._scopes.visible.get(term.text), self._own.signature
            if variable and signature and self._is_parameter(variable, signature.type):
                hint = "the signature gives it that type"
                remark = "a parameter that is a function needs parentheses: (A -> B) -> C"
                related.append((signature.name.at, remark))
        raise SourceError(message, hint=hint, at=term.at, related=related)

    def _is_parameter(self, variable: Variable, declared: Type) -> bool:
        """Whether missing parentheses in the signature could explain its type."""
        curried = isinstance(declared, Arrow) and isinstance(declared.result, Arrow)
        return curried and variable.slot in self._own.function.parameters

    def _composition(self, term: syntax.Composition) -> Type:
        functions = []
        for part in term.functions:
            found = resolved(self._infer(part, None))
            if not isinstance(found, Arrow | Unknown):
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
            self._solver.hold(whole.holding, function, Cause(part.at, "it holds this function"))
        self._code.append(bytecode.Build(Form.COMPOSED, len(functions)))
        return whole

    def _function(
        self, function: Function, parameters: list[Pattern], body: Term, expected: Type | None
    ) -> Type:
        types: list[Type] = []
        slots = []
        named: dict[str, int] = {}
        wanted = expected
        with self._apart() as code, self._scopes.function() as captures:
            for pattern in parameters:
                arrow = resolved(wanted) if wanted else Unknown()
                if expected and not isinstance(arrow, Arrow | Unknown):
                    raise SourceError(
                        f"expected {shown(expected)}, found a function with more parameters",
                        hint="the type has no place for this one",
                        at=pattern.at,
                    )
                types.append(arrow.parameter if isinstance(arrow, Arrow) else Unknown())
                wanted = arrow.result if isinstance(arrow, Arrow) else None
                shape = self._scopes.bind(pattern, types[-1], named)
                slots.append(shape if isinstance(shape, int) else self._scopes.new_slot())
                if isinstance(shape, tuple):
                    code += [bytecode.Load(slots[-1]), bytecode.Bind(shape)]
            function.parameters = tuple(slots)
            whole = self._check(body, wanted)
        function.captures, function.code = tuple([each.slot for each in captures]), code
        whole = wanted or whole
        for pattern, parameter in zip(reversed(parameters), reversed(types), strict=True):
            inner, whole = whole, Arrow(parameter, whole)
            if pattern is not parameters[-1] and isinstance(inner, Arrow):
                whole.holding.passes_to.append(inner.holding)
                cause = Cause(pattern.at, "once it is given this parameter, the function holds it")
                self._solver.hold(inner.holding, parameter, cause)
        for variable, at in captures.items():
            assert isinstance(whole, Arrow)
            cause = Cause(at, f"the function holds {quoted(variable.name.text)}")
            self._solver.hold(whole.holding, variable.type, cause)
        return whole

    def _let(self, term: syntax.Let, expected: Type | None) -> Type:
        any_tuple = self._solver.pairs.of(Unknown(), Unknown())
        with self._scopes.scope():
            for pattern, value in term.bindings:
                takes_apart = isinstance(pattern, syntax.TuplePattern)
                is_call = isinstance(value, syntax.Call | syntax.Pipe)
                found = self._infer(value, any_tuple if takes_apart and is_call else None)
                last = len(self._code)
                self._code.append(bytecode.Bind(self._scopes.bind(pattern, found, {})))
            found = self._check(term.body, expected)
        if _rebuilds(term.body, pattern):
            # `let x = f y in x` is the tail call `f y`.
            del self._code[last:]
        return expected or found

    def _if(self, term: syntax.If, expected: Type | None) -> Type:
        uses: list[tuple[Variable, int]] = []
        arms = []
        for condition, body in term.arms:
            with self._apart() as test:
                self._check(condition, BIT)
            with self._apart() as code, self._scopes.alternative(uses):
                expected = self._arm(body, expected)
            arms.append((test, code, condition.at))
        with self._apart() as code, self._scopes.alternative(uses):
            expected = self._arm(term.otherwise, expected)
        self._scopes.restore(uses)
        self._branch(arms, code)
        return expected

    def _case(self, term: syntax.Case, expected: Type | None) -> Type:
        subject = self._infer(term.subject, None)
        load = bytecode.Load(self._scopes.new_slot())
        self._code.append(bytecode.Bind(load.slot))
        uses: list[tuple[Variable, int]] = []
        arms: list[tuple[Code, Code, int]] = []
        shapes = []
        for pattern, body in term.arms:
            with self._apart() as code, self._scopes.alternative(uses):
                shapes.append(self._scopes.bind(pattern, subject, {}))
                code += [load, bytecode.Bind(shapes[-1])]
                expected = self._arm(body, expected)
            arms.append(([load, bytecode.Matches(shapes[-1])], code, pattern.at))
        self._scopes.restore(uses)
        if missing := uncovered(shapes, self._solver.budget, term.at):
            raise SourceError(
                f"the patterns do not cover {quoted(missing)}",
                hint="add an arm for it or for '_'; indent the arms of an inner 'case' further",
                at=term.at,
            )
        for (pattern, _), (later, _) in zip(term.arms, term.arms[1:], strict=False):
            if isinstance(pattern, syntax.Name):
                message = f"this arm is never taken: {quoted(pattern.text)} matches anything"
                self._reading.warn(message, later.at)
        self._branch(arms[:-1], code)
        assert expected is not None
        return expected

    def _arm(self, body: Term, expected: Type | None) -> Type:
        """Check an arm, and give the type that every arm must have."""
        found = resolved(self._check(body, expected))
        if expected is None and not found.plain:
            self._solver.expect(found, expected := Unknown(), body.at)
        return expected or found

    def _branch(self, arms: Sequence[tuple[Code, Code, int]], otherwise: Code) -> None:
        following = None
        for test, then, at in reversed(arms):
            following, otherwise = bytecode.Branch(then, otherwise, following, at), test
        self._code += [*otherwise, following] if following else otherwise


def _guide(function: Arrow) -> Type | None:
    """The type of the next argument, unless that may be only a component of it."""
    return None if isinstance(resolved(function.parameter), Pair) else function.parameter


def _rebuilds(term: Term, pattern: Pattern) -> bool:
    if isinstance(term, syntax.Tuple) and isinstance(pattern, syntax.TuplePattern):
        same_length = len(term.parts) == len(pattern.parts)
        return same_length and all(map(_rebuilds, term.parts, pattern.parts))
    if isinstance(term, syntax.Name) and isinstance(pattern, syntax.Name):
        return term.text == pattern.text != syntax.WILDCARD
    return False
