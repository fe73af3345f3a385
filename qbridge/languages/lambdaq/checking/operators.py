"""Checks and compiles infix operators. The overloaded ones wait for their operands' types."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qbridge.languages.lambdaq.machine.bytecode import Opcode, Operate
from qbridge.languages.lambdaq.parsing.syntax import Infix, Literal, Name, Term
from qbridge.languages.lambdaq.type_system.solver import Solver
from qbridge.languages.lambdaq.type_system.types import (
    ANGLE,
    BIT,
    BOOL,
    INT,
    NUMBERS,
    STATE,
    Arrow,
    ListOf,
    Pair,
    Type,
    Unknown,
    is_open,
    list_of,
    resolved,
    settled,
)

_COMPARABLE = (INT, BIT, BOOL, ANGLE, STATE)
_NEGATIVE_ARGUMENT = "a negative argument needs parentheses: f (-1)"


class OperatorChecker:
    """`infer` compiles an operand, guided by a type; `emit` appends an opcode."""

    def __init__(
        self,
        solver: Solver,
        infer: Callable[[Term, Type | None], Type],
        emit: Callable[[Opcode], None],
    ) -> None:
        self._solver = solver
        self._infer = infer
        self._emit = emit
        self._divisions: dict[int, list[Operate]] = {}
        """By the id of a sum or a product, the divisions that its value is made of."""

    def check(self, term: Infix, expected: Type | None) -> Type:
        operators = {operator.text for operator in term.operators}
        if operators <= {":", "++"}:
            return self._list(term, expected)
        if operators == {"!!"}:
            return self._index(term)
        if operators == {"^"}:
            return self._power(term)
        if not operators <= {"+", "-", "*", "/"}:
            return self._comparison(term)
        found = self._star(term, expected) if operators == {"*"} else self._arithmetic(term)
        self._note_divisions(term, found, expected)
        return found

    def _operate(self, operator: Name, size: int = 2) -> Operate:
        self._emit(operation := Operate(operator.text, size, operator.at))
        return operation

    def _number(self, term: Term, hint: str | None = None) -> Type:
        found = self._infer(term, INT if isinstance(term, Literal) else None)
        self._solver.expect(found, ANGLE, term.at, hint if _is_function(found) else None)
        return found

    def _list(self, term: Infix, expected: Type | None) -> Type:
        wanted = resolved(expected) if expected else None
        whole = wanted if isinstance(wanted, ListOf) else list_of(Unknown())
        for operand, operator in zip(term.operands, [*term.operators, None], strict=True):
            due = whole.element if operator and operator.text == ":" else whole
            found = self._infer(operand, due)
            joins = due is not whole and isinstance(resolved(found), ListOf)
            self._solver.expect(found, due, operand.at, "'++' joins two lists" if joins else None)
        for operator in reversed(term.operators):
            self._operate(operator)
        return whole

    def _index(self, term: Infix) -> Type:
        found = self._infer(term.operands[0], None)
        for operator, index in zip(term.operators, term.operands[1:], strict=True):
            element = Unknown()
            hint = "'!!' takes a list, and binds less tightly than a call: write f (xs !! n)"
            self._solver.expect(found, list_of(element), term.at, hint)
            self._solver.expect(self._infer(index, INT), INT, index.at)
            self._operate(operator)
            found = element
        return found

    def _power(self, term: Infix) -> Type:
        base = self._number(term.operands[0])
        for exponent in term.operands[1:]:
            self._solver.expect(self._infer(exponent, INT), INT, exponent.at)
        *_, outermost = [self._operate(operator) for operator in reversed(term.operators)]

        def choose() -> None:
            outermost.operator = "**" if settled(base) is ANGLE else "^"

        self._solver.at_finish.append(choose)
        return base

    def _comparison(self, term: Infix) -> Type:
        first = term.operands[0]
        left = self._infer(first, None)
        for operator, operand in zip(term.operators, term.operands[1:], strict=True):
            common = Unknown(_COMPARABLE if operator.text in ("==", "/=") else NUMBERS)
            self._solver.expect(left, common, first.at, _why_not_comparable(left))
            self._solver.expect(self._infer(operand, None), common, operand.at)
            self._operate(operator)
            if isinstance(first, Literal) and isinstance(operand, Literal) and not first.type_name:
                self._solver.expect(common, settled(common), first.at)
            left = self._verdict(common, operator.at)
        return left

    def _verdict(self, compared: Type, at: int) -> Type:
        """Comparing bits gives a Bit, and comparing anything else a Bool."""
        result = Unknown((BOOL, BIT))

        def attempt(last_chance: bool) -> bool:
            known = resolved(compared)
            if isinstance(known, Unknown) and BIT in known.among:
                if not last_chance:
                    return False
                self._solver.expect(known, BIT if resolved(result) is BIT else settled(known), at)
            self._solver.expect(BIT if resolved(compared) is BIT else BOOL, result, at)
            return True

        self._solver.decide([compared], attempt)
        return result

    def _arithmetic(self, term: Infix) -> Type:
        hint = _NEGATIVE_ARGUMENT if term.operators[0].text == "-" else None
        found = self._number(term.operands[0], hint)
        for operator, operand in zip(term.operators, term.operands[1:], strict=True):
            operands = found, self._number(operand)
            operation = self._operate(operator)
            if operator.text == "/":
                self._divisions.setdefault(id(term), []).append(operation)
                self._choose_division(operation, operands)
            found = self._widest(operands, operator.at)
        return found

    def _choose_division(self, operation: Operate, operands: Sequence[Type]) -> None:
        def choose() -> None:
            if all(settled(each) is INT for each in operands):
                operation.operator = "//"

        self._solver.at_finish.append(choose)

    def _note_divisions(self, term: Infix, found: Type, expected: Type | None) -> None:
        divisions = self._divisions.setdefault(id(term), [])
        for operand in term.operands:
            divisions += self._divisions.pop(id(operand), [])

        def mark() -> None:
            if ANGLE in (settled(found), expected and settled(expected)):
                for division in divisions:
                    division.makes_an_angle = True

        if divisions:
            self._solver.at_finish.append(mark)

    def _widest(self, numbers: Sequence[Type], at: int) -> Type:
        """Angle if any of the numbers is one, and else Int."""
        known = list(map(resolved, numbers))
        if ANGLE in known or all(each is INT for each in known):
            return ANGLE if ANGLE in known else INT
        result = Unknown(NUMBERS)

        def attempt(last_chance: bool) -> bool:
            if ANGLE in map(resolved, numbers):
                self._solver.expect(ANGLE, result, at)
                return True
            for each in numbers if last_chance else ():
                self._solver.expect(each, INT, at)
            return all(resolved(each) is INT for each in numbers)

        self._solver.decide(numbers, attempt)
        return result

    def _star(self, term: Infix, expected: Type | None) -> Type:
        """`*` multiplies numbers, and makes a tuple of anything else."""
        operands = [self._infer(operand, None) for operand in term.operands]
        operation, result = self._operate(term.operators[0], len(operands)), Unknown()

        def attempt(last_chance: bool) -> bool:
            verdicts = [_is_number(each) for each in operands]
            due = _is_number(result if expected is None or is_open(expected) else expected)
            if False in verdicts or (due is False and True not in verdicts):
                multiplies = False
            elif due or True in verdicts or last_chance:
                multiplies = due or True in verdicts or any(map(is_open, operands))
            else:
                return False
            if multiplies:
                for operand, found in zip(term.operands, operands, strict=True):
                    self._solver.expect(found, ANGLE, operand.at)
                self._solver.expect(self._widest(operands, term.at), result, term.at)
            else:
                operation.operator = ","
                self._solver.expect(self._solver.pairs.tuple_of(operands), result, term.at)
            return True

        self._solver.decide([*operands, result], attempt)
        return resolved(result)


def _is_number(of: Type) -> bool | None:
    """None if that is not known yet."""
    if not isinstance(of := resolved(of), Unknown):
        return of in NUMBERS
    verdicts = {each in NUMBERS for each in of.among}
    return verdicts.pop() if len(verdicts) == 1 else None


def _is_function(of: Type) -> bool:
    return isinstance(resolved(of), Arrow)


def _why_not_comparable(of: Type) -> str | None:
    if resolved(of).quantum and not isinstance(resolved(of), ListOf):
        return "a qubit cannot be compared: measure it"
    if isinstance(resolved(of), ListOf | Pair):
        return "'case' tests a list or a tuple: case xs of [] -> t _ -> u"
    return None
