"""Checks the terms of one definition, and compiles them to bytecode."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import assert_never

from qbridge.errors import SourceError, quoted
from qbridge.languages.lambdaq.checking.calls import CallChecker
from qbridge.languages.lambdaq.checking.coverage import uncovered
from qbridge.languages.lambdaq.checking.literals import literal, zero_or_one
from qbridge.languages.lambdaq.checking.namespace import Namespace, TopLevel
from qbridge.languages.lambdaq.checking.operators import OperatorChecker
from qbridge.languages.lambdaq.checking.scopes import Variable
from qbridge.languages.lambdaq.machine import bytecode
from qbridge.languages.lambdaq.machine.bytecode import Code, Shape
from qbridge.languages.lambdaq.machine.values import (
    EMPTY_LIST,
    NOTHING,
    BuiltIn,
    Compound,
    Form,
    Function,
    constant,
)
from qbridge.languages.lambdaq.parsing import syntax
from qbridge.languages.lambdaq.parsing.syntax import Pattern, Term
from qbridge.languages.lambdaq.type_system import polymorphism
from qbridge.languages.lambdaq.type_system.built_ins import built_in_type
from qbridge.languages.lambdaq.type_system.copying import Cause
from qbridge.languages.lambdaq.type_system.signatures import Instance, annotated_type
from qbridge.languages.lambdaq.type_system.solver import Solver
from qbridge.languages.lambdaq.type_system.tuple_parameters import (
    differ_in_spread,
    grouped,
    has_spread,
)
from qbridge.languages.lambdaq.type_system.types import (
    ANGLE,
    BIT,
    CONDITIONS,
    QBIT,
    UNIT,
    Arrow,
    Base,
    ListOf,
    Pair,
    Type,
    Unknown,
    components,
    list_of,
    may_be_function,
    resolved,
    shown,
)
from qbridge.languages.lambdaq.vocabulary import BUILT_IN_FUNCTIONS, PI
from qbridge.parsing.reading import Reading


class TermChecker(CallChecker):
    def __init__(
        self,
        own: TopLevel,
        instance: Instance,
        names: Namespace,
        solver: Solver,
        reading: Reading,
        monomorphic: bool,
    ) -> None:
        super().__init__(solver, monomorphic)
        self._own = own
        self._instance = instance
        self._names = names
        self._reading = reading
        self._operators = OperatorChecker(solver, self._infer, lambda op: self._code.append(op))
        self._functions = [own.function]
        self._polymorphic = bool(instance.variables)
        self._captured: list[Variable] = []
        """By the function that was checked last."""

    def define(self, parameters: list[Pattern], body: Term, at: int) -> None:
        found = self._function(self._own.function, parameters, body, self._instance.type)
        self._solver.expect(found, self._instance.type, at)
        self._solver.finish()
        # The prelude, whose positions are negative, lends no names to diagrams.
        names = self._scopes.names if at >= 0 else {}
        for function in self._functions:
            function.polymorphic, function.variable_names = self._polymorphic, names

    def _infer(self, term: Term, expected: Type | None) -> Type:
        match term:
            case syntax.Name():
                return self._name(term)
            case syntax.Call():
                return self._call(term, expected)
            case syntax.Gate():
                return self._gate(term)
            case syntax.Tuple():
                return self._tuple(term, expected)
            case syntax.Literal():
                push, found = literal(term, expected, self._solver)
                self._code.append(push)
                return found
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
                return self._lambda(term, expected)
            case syntax.List():
                return self._list(term, expected)
            case syntax.Infix() if term.operators[0].text in ("&&", "||"):
                return self._logic(term)
            case syntax.Infix():
                return self._operators.check(term, expected)
            case syntax.Controls():
                return self._controls(term)
            case _:
                assert_never(term)

    def _name(self, name: syntax.Name) -> Type:
        if variable := self._scopes.visible.get(name.text):
            self._scopes.use(variable, name.at)
            self._code.append(bytecode.Load(variable.slot))
            if not variable.generic:
                return resolved(variable.type)
            return polymorphism.instantiated(variable.type, variable.generic, self._solver, name.at)
        if top_level := self._names.find(name, self._scopes.visible):
            function, signature = top_level
            self._code.append(bytecode.Close(function, name.at))
            return signature.for_mention(self._solver, name.at) if signature else Unknown()
        if name.text == PI:
            half_turn = 0.5 if self._reading.angle_unit == "turns" else math.pi
            self._code.append(bytecode.Push(constant(half_turn)))
            return ANGLE
        word = "measure" if name.text.startswith("meas") else name.text
        self._code.append(bytecode.Push(Compound(BuiltIn(word, BUILT_IN_FUNCTIONS[word]))))
        if word == "measure" and self._monomorphic:
            return Arrow(QBIT, BIT)
        return built_in_type(word, self._solver, name.at)

    def _not_a_function(self, name: syntax.Name, found: Type, hint: str) -> SourceError:
        variable, signature = self._scopes.visible.get(name.text), self._own.signature
        is_parameter = variable is not None and variable.slot in self._own.function.parameters
        declared, related = self._instance.type, []
        is_curried = isinstance(declared, Arrow) and isinstance(declared.result, Arrow)
        if isinstance(found, ListOf):
            hint = "an element of a list is written 'xs !! 0'"
        elif is_parameter and signature and is_curried:
            hint = "the signature gives it that type"
            remark = "a parameter that is a function needs parentheses: (A -> B) -> C"
            related.append((signature.name.at, remark))
        message = f"expected a function, but {quoted(name.text)} has type {shown(found)}"
        return SourceError(message, hint=hint, at=name.at, related=related)

    def _tuple(self, term: syntax.Tuple, expected: Type | None) -> Type:
        if expected and has_spread(expected) and len(components(expected)) != len(term.parts):
            expected = None
        parts = []
        for part in term.parts[:-1]:
            pair = resolved(expected) if expected else None
            first, expected = (pair.first, pair.rest) if isinstance(pair, Pair) else (None, None)
            parts.append(self._infer(part, first))
            if first and differ_in_spread(parts[-1], first):
                parts[-1] = self._regroup(parts[-1], first)
        parts.append(self._infer(term.parts[-1], expected))
        self._code.append(bytecode.Build(Form.PAIR, len(parts)))
        return self._solver.pairs.tuple_of(parts)

    def _list(self, term: syntax.List, expected: Type | None) -> Type:
        wanted = resolved(expected) if expected else None
        element = wanted.element if isinstance(wanted, ListOf) else Unknown()
        for each in term.elements:
            self._check(each, element)
        size = len(term.elements) + 1
        self._code += [bytecode.Push(EMPTY_LIST), bytecode.Build(Form.LIST, size)]
        return list_of(element)

    def _logic(self, term: syntax.Infix) -> Type:
        """The right side is evaluated only if the left one does not decide."""
        self._check(term.operands[0], found := Unknown(CONDITIONS[::-1]))
        for operator, operand in zip(term.operators, term.operands[1:], strict=True):
            with self._apart() as right:
                self._check(operand, found)
            is_or = operator.text == "||"
            decided = [zero_or_one(is_or, found, self._solver)]
            then, otherwise = (decided, right) if is_or else (right, decided)
            self._code.append(bytecode.Branch(then, otherwise, None, operator.at))
        return found

    def _lambda(self, term: syntax.Lambda, expected: Type | None) -> Type:
        function = Function(self._own.function.name, self._own.function.recursive)
        self._functions.append(function)
        self._code.append(bytecode.Close(function, term.at))
        if term.annotation:
            variables, limits = self._instance.variables, self._reading.limits
            stated = annotated_type(term.annotation, variables, self._solver, limits)
            due = resolved(expected) if expected else None
            expected = Arrow(stated, due.result if isinstance(due, Arrow) else Unknown())
        return self._function(function, grouped(term.parameters, expected), term.body, expected)

    def _function(
        self, function: Function, parameters: list[Pattern], body: Term, expected: Type | None
    ) -> Type:
        types: list[Type] = []
        slots = []
        named: dict[str, int] = {}
        wanted, copying = expected, self._solver.copying
        with self._apart() as code, self._scopes.function() as captures:
            for pattern in parameters:
                arrow = resolved(wanted) if wanted else Unknown()
                if expected and not may_be_function(arrow):
                    raise SourceError(
                        f"expected {shown(expected)}, found a function with more parameters",
                        hint="the type has no place for this one",
                        at=pattern.at,
                    )
                types.append(arrow.parameter if isinstance(arrow, Arrow) else Unknown())
                wanted = arrow.result if isinstance(arrow, Arrow) else None
                shape = self._scopes.bind(pattern, types[-1], named)
                slots.append(shape if isinstance(shape, int) else self._scopes.new_slot())
                if not isinstance(shape, int | None):
                    code += [bytecode.Load(slots[-1]), bytecode.Bind(shape)]
            function.parameters = tuple(slots)
            whole = self._check(body, wanted)
        function.captures, function.code = tuple([each.slot for each in captures]), code
        self._captured = list(captures)
        whole = wanted or whole
        for pattern, parameter in zip(reversed(parameters), reversed(types), strict=True):
            inner, whole = whole, Arrow(parameter, whole)
            if pattern is not parameters[-1] and isinstance(inner, Arrow):
                whole.holding.passes_to.append(inner.holding)
                cause = Cause(pattern.at, "once it is given this parameter, the function holds it")
                copying.hold(inner.holding, parameter, cause)
        for variable, at in captures.items():
            assert isinstance(whole, Arrow)
            cause = Cause(at, f"the function holds {quoted(variable.name.text)}")
            copying.hold(whole.holding, variable.type, cause)
        return whole

    def _let(self, term: syntax.Let, expected: Type | None) -> Type:
        any_tuple = self._solver.pairs.of(Unknown(), Unknown())
        with self._scopes.scope():
            for pattern, value in term.bindings:
                takes_apart = isinstance(pattern, syntax.TuplePattern)
                guide = any_tuple if takes_apart and isinstance(value, syntax.Call) else None
                earlier = len(self._solver.decisions)
                found = self._infer(value, guide)
                last = len(self._code)
                self._code.append(bytecode.Bind(shape := self._scopes.bind(pattern, found, {})))
                if isinstance(value, syntax.Lambda) and isinstance(pattern, syntax.Name):
                    self._generalise(pattern, earlier)
            found = self._check(term.body, expected)
        if _rebuilds(term.body, pattern) and _keeps_grouping(
            self._code[last + 1 :], shape, pattern
        ):
            # `let x = f y in x` is the tail call `f y`.
            del self._code[last:]
        return expected or found

    def _generalise(self, name: syntax.Name, earlier_decisions: int) -> None:
        if self._monomorphic or name.text == syntax.WILDCARD:
            return
        variable, decisions = self._scopes.visible[name.text], self._solver.decisions
        fixed = [each.type for each in self._captured]
        fixed += [
            of for each in decisions[earlier_decisions:] if not each.done for of in each.types
        ]
        variable.generic = polymorphism.generic_unknowns(
            variable.type, fixed, self._solver, name.at
        )
        self._polymorphic |= bool(variable.generic)

    def _if(self, term: syntax.If, expected: Type | None) -> Type:
        uses: list[tuple[Variable, int]] = []
        arms = []
        for condition, body in term.arms:
            with self._apart() as test:
                self._check(condition, Unknown(CONDITIONS))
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
        self._solver.at_finish.append(lambda: self._check_coverage(term, shapes))
        self._branch(arms[:-1], code)
        assert expected is not None
        return expected

    def _check_coverage(self, term: syntax.Case, shapes: Sequence[Shape]) -> None:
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

    def _arm(self, body: Term, expected: Type | None) -> Type:
        """Check an arm, and give the type that every arm must have."""
        found = resolved(self._check(body, expected))
        if expected is None and (not found.plain or isinstance(found, Base)):
            self._solver.expect(found, expected := Unknown(), body.at)
        return expected or found

    def _branch(self, arms: Sequence[tuple[Code, Code, int]], otherwise: Code) -> None:
        following = None
        for test, then, at in reversed(arms):
            following, otherwise = bytecode.Branch(then, otherwise, following, at), test
        self._code += [*otherwise, following] if following else otherwise


def _rebuilds(term: Term, pattern: Pattern) -> bool:
    if isinstance(term, syntax.Tuple) and isinstance(pattern, syntax.TuplePattern):
        same_length = len(term.parts) == len(pattern.parts)
        return same_length and all(map(_rebuilds, term.parts, pattern.parts))
    if isinstance(term, syntax.Name) and isinstance(pattern, syntax.Name):
        return term.text == pattern.text != syntax.WILDCARD
    return False


def _keeps_grouping(code: Code, shape: Shape, pattern: Pattern) -> bool:
    """Whether neither the pattern nor the code after it regroups a tuple."""

    def as_written(shape: Shape, pattern: Pattern) -> bool:
        if not isinstance(shape, tuple) or not isinstance(pattern, syntax.TuplePattern):
            return True
        return len(shape) == len(pattern.parts) and all(map(as_written, shape, pattern.parts))

    return as_written(shape, pattern) and bytecode.Bind not in map(type, code)
