"""Builds the syntax of gates, with their numbers and their controls, from parse trees."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

from qbridge.errors import ParseError, SourceError, counted, quoted
from qbridge.languages.lambdaq import gates
from qbridge.languages.lambdaq.gates import Operation
from qbridge.languages.lambdaq.parsing import hints, syntax
from qbridge.languages.lambdaq.parsing.syntax import ComputedOperation, Term
from qbridge.languages.lambdaq.parsing.token_reader import TokenReader
from qbridge.parsing import numerals
from qbridge.parsing.grammar import Tree
from qbridge.parsing.reading import Reading

OPENINGS = ("binding", "conditional", "lambda", "typed_lambda")
OPERATORS = ("dollar", "dot", "operator", "minus")
GATES = ("gate", "with_gate")
_NUMERAL = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")


class GateReader(TokenReader, ABC):
    def __init__(self, text: str, start: int, reading: Reading) -> None:
        super().__init__(text, start, reading)
        self._has_swaps = "SWAP_THETA" in text or "ROOT_SWAP" in text
        self._plain_operations: dict[str, Operation] = {}
        self._claimed: set[int] = set()
        """Positions of the tokens that end a term, but belong to a gate or a control around it."""
        self._swap_numbers: dict[int, Tree] = {}
        """By the position of a swap's name, the number that was found among its operands."""
        self._with_angles = {
            name: gate
            for name, gate in reading.gates.items()
            if gate.num_parameters and name not in gates.BUILT_IN and not gates.number_count(name)
        }
        """The caller's gates that take angles, which the grammar leaves among the operands."""
        self._angles: dict[int, Sequence[Tree]] = {}
        """By the position of such a gate's name."""

    @abstractmethod
    def _run(self, items: list[Tree], first: int) -> Term:
        """The term that `items[first:]` make."""

    def term(self, tree: Tree) -> Term:
        return self._run(self._items(tree), 0)

    def _items(self, term: Tree, operation: Tree | None = None) -> list[Tree]:
        """The items of a term that are its own. It may be the target of `operation`."""
        items = list(term.children)
        if self._claimed:
            self._unclaimed(items)
        if not self._has_swaps and not self._with_angles:
            return items
        if operation:
            self._find_numbers(operation, items, 0)
        for index, item in enumerate(items):
            if item.kind in GATES:
                gate = item if item.kind == "gate" else item.children[1]
                self._find_numbers(gate.children[0], items, index + 1)
        return items

    def _find_numbers(self, operation: Tree, items: list[Tree], operand: int) -> None:
        """Take the gate's numbers out of `items[operand:]`, if they are there."""
        if self._text(operation.children[0]) not in self._with_angles:
            self._find_swap_number(operation, items, operand)
        elif items[operand:] and items[operand].kind in ("list", "group", "name", "number", "bit"):
            found = items.pop(operand)
            is_bracketed = found.kind in ("list", "group")
            self._angles[self._at(operation)] = found.children if is_bracketed else [found]

    def _unclaimed(self, items: list[Tree]) -> list[Tree]:
        while items and self._at(items[-1]) in self._claimed:
            items.pop()
        return items

    def _last_run(self, items: list[Tree]) -> list[Tree]:
        """The items that end a term, which may be those of its last `case` arm."""
        while items and items[-1].kind == "case":
            items = self._unclaimed(list(items[-1].children[-1].children[1].children))
        return items

    def _find_swap_number(self, operation: Tree, items: list[Tree], operand: int) -> None:
        """Take the numeral that ends `items[operand:]`, or else the term that starts them."""
        if operation.children[0].kind != "numbered_swap" or operation.children[1:]:
            return
        if self._at(operation) in self._swap_numbers:
            return
        run = self._last_run(items)
        size = len(run) - (operand if run is items else 0)
        number = run[-1]
        if size > 2 and run[-2].end == number.at and self._text(run[-2]) == "-":
            number, taken = number._replace(at=run[-2].at), 2
        else:
            taken = 1
        follows_a_term = size > taken and run[-taken - 1].kind not in OPENINGS + OPERATORS
        if follows_a_term and _NUMERAL.fullmatch(self._text(number)):
            self._claimed.update(self._at(each) for each in run[-taken:])
            self._swap_numbers[self._at(operation)] = number
            self._unclaimed(items)
        elif first := items[operand : operand + 1]:
            is_group = first[0].kind == "group" and len(first[0].children) == 1
            if is_group or (first[0].kind == "name" and len(items) > operand + 1):
                self._swap_numbers[self._at(operation)] = items.pop(operand)

    def _gate(self, tree: Tree) -> syntax.Gate:
        at = self._at(tree)
        if tree.kind == "gate":
            return syntax.Gate(at, self._operation(tree.children[0]), syntax.Controls(at, [], ()))
        controls, gate = tree.children
        return syntax.Gate(at, self._operation(gate.children[0]), self._controls(controls))

    def _controls(self, tree: Tree) -> syntax.Controls:
        *terms, listed = tree.children
        if len(listed.children) != len(terms):
            raise SourceError(
                f"expected {counted(len(terms), 'state')}, one for each control, "
                f"found {len(listed.children)}",
                at=self._at(listed),
            )
        if len({state.kind for state in listed.children}) > 1:
            raise SourceError(
                "these controls mix qubits and bits",
                hint="qubits have states such as @1, and bits 0b0 or 0b1: use 'if' for the bits",
                at=self._at(listed),
            )
        states = tuple([self._text(state).removeprefix("0b") for state in listed.children])
        return syntax.Controls(self._at(tree), [self.term(term) for term in terms], states)

    def _ctrl_gate(self, tree: Tree) -> syntax.Gate:
        operation, *operand, listed = tree.children
        items = self._items(operand[0], operation) if operand else []
        gate = syntax.Gate(
            self._at(tree),
            self._operation(operation),
            syntax.Controls(self._at(listed), [], tuple(map(self._state, listed.children))),
            self._run(items, 0) if items else None,
        )
        if not listed.children:
            raise ParseError("expected a control", hint=hints.CONTROLS, at=self._at(listed))
        gate.controls.terms = [self.term(control) for control in listed.children]
        return gate

    def _state(self, control: Tree) -> str:
        run = self._last_run(list(control.children))
        if run[-1].kind != "state" or not run[1:] or run[-2].kind in OPENINGS + OPERATORS:
            raise ParseError(
                "expected a qubit, and then a state such as '@1'",
                hint=hints.CONTROLS,
                at=run[-1].end + self.shift,
            )
        self._claimed.add(self._at(run[-1]))
        return self._text(run[-1])

    def _operation(self, tree: Tree) -> Operation | ComputedOperation:
        word, *numbers = tree.children
        if operation := self._plain_operations.get(name := self._text(word)):
            return operation
        at, reading = self._at(word), self._reading
        if found := self._swap_numbers.pop(at, None):
            numbers = [found]
        family = self._with_angles.get(name, name)
        if name in self._with_angles:
            numbers = list(self._angles.get(at, ()))
        wanted = gates.number_count(family)
        replaces_fourier = name in gates.FOURIER and name in reading.gates and not numbers
        if not wanted or (replaces_fourier and not reading.gates[name].num_parameters):
            gate = gates.gate_named(name, reading.gates, at)
            if name in reading.gates and name in gates.BUILT_IN:
                self._warn_of_hidden_gate(name, at)
            elif not wanted:
                self._plain_operations[name] = Operation(gate)
            return Operation(gate)
        if name in reading.gates and name not in self._with_angles:
            self._warn_of_hidden_gate(name, at)
        if len(numbers) != wanted:
            comma = len(numbers) > wanted and re.search("[0-9],[0-9]", self._text(tree))
            raise SourceError(
                f"{quoted(name)} takes {counted(wanted, 'number')}, found {len(numbers)}",
                hint="is that a decimal comma? write a point: 0.5"
                if comma
                else f"write it like this: {gates.example(name, wanted)}",
                at=at,
            )
        texts = [self._text(number).rstrip() for number in numbers]
        if name in gates.FOURIER or not all(map(_NUMERAL.fullmatch, texts)):
            return ComputedOperation(family, [self._number(number) for number in numbers])
        read = numerals.real if gates.takes_angles(family) else self._whole_number
        values = list(map(read, texts, map(self._at, numbers)))
        return gates.operation(family, values, reading.angle_unit, self._at(numbers[0]))

    def _number(self, tree: Tree) -> Term:
        return self.term(tree) if tree.kind == "term" else self._run([tree], 0)

    def _warn_of_hidden_gate(self, name: str, at: int) -> None:
        self._reading.warn(f"{quoted(name)} is built in, so the one in gates= is not used", at)
