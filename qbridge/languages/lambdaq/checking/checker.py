"""Checks every declaration against its signature, callees first."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from qbridge.errors import QBridgeError, SourceError
from qbridge.languages.lambdaq.checking.signatures import Signature
from qbridge.languages.lambdaq.checking.solver import Pairs, Solver
from qbridge.languages.lambdaq.checking.terms import TermChecker, TopLevel
from qbridge.languages.lambdaq.checking.tuple_parameters import grouped
from qbridge.languages.lambdaq.machine.values import Function
from qbridge.languages.lambdaq.parsing.syntax import Declaration, Definition, Pattern
from qbridge.limits import StepBudget, exceeded
from qbridge.parsing.reading import Reading


class Checker:
    """Faults go to `faults`, at most one for each declaration."""

    def __init__(self, reading: Reading, budget: StepBudget, faults: list[QBridgeError]) -> None:
        self._reading = reading
        self._budget = budget
        self._faults = faults
        self._pairs = Pairs()
        self._top_level: dict[str, TopLevel] = {}

    def check(
        self, declarations: Mapping[str, Declaration], most_faults: int
    ) -> dict[str, TopLevel]:
        definitions = {}
        for text, (name, written, definition) in declarations.items():
            signature = None
            if written is not None:
                with self._reporting(name.at):
                    solver = Solver(self._pairs, self._budget)
                    signature = Signature(name, written, solver, self._reading.limits)
            self._top_level[text] = TopLevel(Function(text, recursive=False), signature)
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
                self._top_level[text].function.recursive = recursive
            self._check_together([definitions[name] for name in cycle], recursive, most_faults)
        return self._top_level

    def _check_together(self, group: list[Definition], recursive: bool, most_faults: int) -> None:
        """Start from functions that hold no qubit, and go round until nothing more is learnt."""
        while True:
            faults, learnt = len(self._faults), False
            for definition in group:
                if len(self._faults) < most_faults:
                    with self._reporting(definition.name.at):
                        learnt |= self._check_either_way(definition)
            if not (recursive and learnt) or len(self._faults) > faults:
                return
            self._budget.spend(group[0].name.at, sum(each.length for each in group) // 2)

    def _check_either_way(self, definition: Definition) -> bool:
        """In `f a b`, `a` is a whole tuple if that fits, and else its first component."""
        signature = self._top_level[definition.name.text].signature
        assert signature is not None
        parameters = grouped(definition.parameters, signature.type)
        try:
            return self._check_one(definition, parameters, signature)
        except SourceError as fault:
            spread = grouped(definition.parameters, signature.type, eager=True)
            if spread == parameters:
                raise
            try:
                return self._check_one(definition, spread, signature)
            except SourceError:
                raise fault from None

    def _check_one(
        self, definition: Definition, parameters: list[Pattern], signature: Signature
    ) -> bool:
        solver = Solver(self._pairs, self._budget)
        instance = signature.blank(solver)
        own = self._top_level[definition.name.text]
        checker = TermChecker(own, self._top_level, solver, self._reading)
        checker.define(parameters, definition.body, instance.type, definition.name.at)
        return signature.learn(instance, solver)

    @contextmanager
    def _reporting(self, at: int) -> Iterator[None]:
        try:
            yield
        except SourceError as fault:
            self._faults.append(fault)
        except RecursionError:
            raise exceeded(self._reading.limits, "nesting", at) from None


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
