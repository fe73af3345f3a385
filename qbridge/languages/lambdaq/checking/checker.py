"""Checks every declaration against its signature, callees first."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import NamedTuple

from qbridge.errors import QBridgeError, SourceError
from qbridge.languages.lambdaq.checking.namespace import Namespace, TopLevel
from qbridge.languages.lambdaq.checking.terms import TermChecker
from qbridge.languages.lambdaq.machine.values import Function
from qbridge.languages.lambdaq.parsing.syntax import Declaration, Definition, Pattern, Term
from qbridge.languages.lambdaq.type_system.signatures import Instance, Signature
from qbridge.languages.lambdaq.type_system.solver import Pairs, Solver
from qbridge.languages.lambdaq.type_system.tuple_parameters import grouped
from qbridge.limits import StepBudget, exceeded
from qbridge.parsing.reading import Reading

_TWO_READINGS = (
    "this can be read in two ways, so add parentheses: a call is made before an operator, "
    "and '&&' before '||', but LambdaQ's original grammar differs"
)


class _Attempt(NamedTuple):
    """One way to read a definition."""

    parameters: list[Pattern]
    body: Term
    monomorphic: bool = False


class Checker:
    """Declarations go to `names`, and faults to `faults`, at most one for each declaration."""

    def __init__(
        self, reading: Reading, names: Namespace, budget: StepBudget, faults: list[QBridgeError]
    ) -> None:
        self._reading = reading
        self._names = names
        self._budget = budget
        self._faults = faults
        self._pairs = Pairs()

    def check(self, declarations: Mapping[str, Declaration], most_faults: int) -> None:
        definitions = {}
        for text, (name, written, definition) in declarations.items():
            signature = None
            if written is not None:
                with self._reporting(name.at):
                    solver = Solver(self._pairs, self._budget)
                    signature = Signature(name, written, solver, self._reading.limits)
            self._names.own[text] = TopLevel(Function(text, recursive=False), signature)
            if signature and definition:
                definitions[text] = definition
        mentions = {
            name: [other for other in definition.mentions if other in definitions]
            for name, definition in definitions.items()
        }
        for cycle in _cycles(mentions):
            if len(self._faults) >= most_faults:
                break
            recursive = len(cycle) > 1 or cycle[0] in mentions[cycle[0]]
            for text in cycle:
                self._names.own[text].function.recursive = recursive
            self._check_together([definitions[name] for name in cycle], recursive, most_faults)

    def _check_together(self, group: list[Definition], recursive: bool, most_faults: int) -> None:
        """Assume that no function made holds a qubit, and check again until that is settled."""
        while True:
            faults, learnt = len(self._faults), False
            for definition in group:
                if len(self._faults) < most_faults:
                    with self._reporting(definition.name.at):
                        learnt |= self._check_definition(definition)
            if not (recursive and learnt) or len(self._faults) > faults:
                return
            self._budget.spend(group[0].name.at, sum(each.length for each in group) // 2)

    def _check_definition(self, definition: Definition) -> bool:
        """Take the first reading that has no fault. Returns whether its signature learnt more."""
        own = self._names.own[definition.name.text]
        assert own.signature is not None
        fault = None
        for attempt in _attempts(definition, own.signature):
            try:
                instance, solver = self._try(own, attempt)
            except SourceError as error:
                fault = fault or error
                continue
            if (other := definition.other_reading) and attempt.body is not other.body:
                with suppress(SourceError):
                    unused = own._replace(function=Function("", recursive=False))
                    self._try(unused, attempt._replace(body=other.body))
                    self._reading.warn(_TWO_READINGS, other.at)
            return own.signature.learn(instance, solver)
        assert fault is not None
        raise fault

    def _try(self, own: TopLevel, attempt: _Attempt) -> tuple[Instance, Solver]:
        assert own.signature is not None
        solver = Solver(self._pairs, self._budget)
        instance = own.signature.for_definition(solver)
        terms = TermChecker(own, instance, self._names, solver, self._reading, attempt.monomorphic)
        terms.define(attempt.parameters, attempt.body, own.signature.name.at)
        own.signature.check_copies(instance, solver)
        return instance, solver

    @contextmanager
    def _reporting(self, at: int) -> Iterator[None]:
        try:
            yield
        except SourceError as fault:
            self._faults.append(fault)
        except RecursionError:
            raise exceeded(self._reading.limits, "nesting", at) from None


def _attempts(definition: Definition, signature: Signature) -> Iterator[_Attempt]:
    """In `f a b`, `a` is a whole tuple if that fits, and else its first component."""
    whole = grouped(definition.parameters, signature.type)
    spread = grouped(definition.parameters, signature.type, eager=True)
    for parameters in [whole] if spread == whole else [whole, spread]:
        yield _Attempt(parameters, definition.body)
        yield _Attempt(parameters, definition.body, monomorphic=True)
        if definition.other_reading:
            yield _Attempt(parameters, definition.other_reading.body)


def _cycles(mentions: Mapping[str, list[str]]) -> Iterator[list[str]]:
    """The strongly connected components, each after all that it mentions (Tarjan's method)."""
    lowest: dict[str, int] = {}
    waiting: list[str] = []
    for root in mentions:
        path = [] if root in lowest else [(root, iter(mentions[root]), len(waiting))]
        while path:
            name, others, height = path[-1]
            if name not in lowest:
                lowest[name] = height
                waiting.append(name)
            if (other := next((each for each in others if each not in lowest), None)) is not None:
                path.append((other, iter(mentions[other]), len(waiting)))
                continue
            path.pop()
            lowest[name] = min([height, *[lowest[each] for each in mentions[name]]])
            if lowest[name] == height:
                cycle, waiting[height:] = waiting[height:][::-1], []
                lowest.update(dict.fromkeys(cycle, len(mentions)))
                yield cycle
