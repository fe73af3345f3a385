"""`if`, `switch`, `break`, `continue` and `end`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from qbridge.errors import SourceError
from qbridge.ir import classical, integers
from qbridge.ir.classical import FALSE, TRUE, Const, Expr
from qbridge.languages.openqasm.v3.data.values import Value
from qbridge.languages.openqasm.v3.evaluation.casts import as_condition, as_integer, shown
from qbridge.languages.openqasm.v3.evaluation.operators import warn_if_never_equal
from qbridge.languages.openqasm.v3.evaluation.type_names import constant_integer
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.paths import Action
from qbridge.languages.openqasm.v3.state.run_time_loops import leave

_STEPS_AN_ARM = 4


def if_statement(m: Machine, node: syntax.If) -> None:
    if m.checking:
        _check_arms(m, node.arms, node.otherwise)
    else:
        _run_arms(m, node, 0)


def _condition(m: Machine, arm: syntax.Arm) -> Expr:
    return as_condition(m, m.evaluate(arm.condition), arm.condition.at) or FALSE


def _check_arms(m: Machine, arms: Sequence[syntax.Arm], otherwise: syntax.Scope | None) -> None:
    for arm in arms:
        m.check(arm.at + 1, partial(_condition, m, arm))
        m.check_scope(arm.body)
    m.check_scope(otherwise)


def _run_arms(m: Machine, node: syntax.If, first: int) -> None:
    measured: list[tuple[Expr, Action]] = []
    last = partial(m.run_scope, node.otherwise) if node.otherwise else None
    for index in range(first, len(node.arms)):
        arm = node.arms[index]
        condition = _without_effects(m, arm) if measured else _condition(m, arm)
        if condition is None:
            last = partial(_run_arms, m, node, index)
            break
        if not isinstance(condition, Const):
            measured.append((condition, partial(m.run_scope, arm.body)))
        elif condition.value:
            last = partial(m.run_scope, arm.body)
            if not m.frame.checked:
                _check_arms(m, node.arms[index + 1 :], node.otherwise)
            break
        else:
            m.check_scope(arm.body)
    _choose(m, measured, last, node.at, exclusive=False)


def _without_effects(m: Machine, arm: syntax.Arm) -> Expr | None:
    """The condition of an `else if`, unless working it out must wait for the arms before it."""
    checkpoint, conditions = m.checkpoint(), []
    path = m.paths.collect(lambda: conditions.append(_condition(m, arm)), arm.at, levels=0)
    if path.body or path.exits or not path.alive or m.storage.written_since(checkpoint.storage):
        m.take_back(checkpoint)
        return None
    return conditions[0]


def _choose(
    m: Machine, arms: Sequence[tuple[Expr, Action]], last: Action | None, at: int, exclusive: bool
) -> None:
    if not m.paths.alive:
        return
    if arms:
        m.budget.weigh(at, _STEPS_AN_ARM * len(arms))
        m.paths.choose(arms, last, at, exclusive=exclusive)
    elif last:
        last()


def switch(m: Machine, node: syntax.Switch) -> None:
    value = m.evaluate(node.subject)
    subject = as_integer(value, "the subject of a switch", node.subject.at)
    labels = _labels(m, node, value)
    measured: list[tuple[Expr, Action]] = []
    last: Action | None = None
    for case, numbers in zip(node.cases, labels, strict=True):
        condition: Expr = FALSE
        if last is None and not m.checking:
            matches = [integers.equal(subject, number) for number in numbers]
            condition = classical.any_of(matches) if matches else TRUE
        if condition == FALSE:
            m.check_scope(case.body)
        elif condition == TRUE:
            last = partial(m.run_scope, case.body)
        else:
            measured.append((condition, partial(m.run_scope, case.body)))
    _choose(m, measured, last, node.at, exclusive=True)


def _labels(m: Machine, node: syntax.Switch, subject: Value) -> list[list[int]]:
    if not node.cases:
        raise SourceError("a switch needs a case", at=node.at)
    for case in node.cases[:-1]:
        if not case.labels:
            raise SourceError("'default' must come last, and only once", at=case.at)
    m.budget.weigh(node.at, sum([1 + len(case.labels) for case in node.cases]))
    seen: set[int] = set()
    labels: list[list[int]] = []
    for case in node.cases:
        labels.append([])
        for label in case.labels:
            number = constant_integer(m, label, "a case", None)
            if number in seen:
                raise SourceError(f"the switch has the case {shown(number)} twice", at=label.at)
            if not subject.const:
                warn_if_never_equal(m, subject.type, number, label.at)
            seen.add(number)
            labels[-1].append(number)
    return labels


def jump(m: Machine, node: syntax.Jump) -> None:
    if node.keyword == "end":
        m.refuse_in_gate("end the program", node.at)
    elif not m.frame.loops:
        hint = "a case of a switch needs none" if node.keyword == "break" else None
        raise SourceError(f"'{node.keyword}' is outside a loop", hint=hint, at=node.at)
    if m.checking:
        return
    if node.keyword == "end":
        leave(m, m.end, node.at)
    else:
        m.frame.loops[-1](node.keyword, node.at)
