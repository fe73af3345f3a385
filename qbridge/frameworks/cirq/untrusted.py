"""Keeps the text in a Cirq circuit away from SymPy's parser, which runs it as Python.

Cirq hands it two kinds of text: a resolver's values, and before 1.7 the formulas of a
`BooleanHamiltonianGate`.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from typing import Any

import cirq
import sympy

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.frameworks.cirq.subcircuits import Rewriter

_TOKEN = re.compile(r"(?:And|Or|Xor|Not) *\(|\w+|[^ ]")
_CONNECTIVES = frozenset("&|^~(,")


def safe_resolver(resolver: cirq.ParamResolverOrSimilarType) -> cirq.ParamResolver:
    """The resolver with each text value as the symbol of that name, which is what Cirq means."""
    resolver = cirq.ParamResolver(resolver)
    values = resolver.param_dict
    if not any(isinstance(value, str) for value in values.values()):
        return resolver
    return cirq.ParamResolver(
        {
            key: sympy.Symbol(value) if isinstance(value, str) else value
            for key, value in values.items()
        }
    )


def check_boolean_formulas(formulas: Iterable[str], names: Collection[str]) -> None:
    """Allow the gate's own names and Boolean operators, and no call of anything else."""
    for formula in formulas:
        after_operand = False
        for token in _TOKEN.findall(formula):
            is_operand = token == ")" or (token in names and token.isidentifier())
            is_operator = token in _CONNECTIVES or token.endswith("(")
            if not (is_operand or is_operator) or (after_operand and token not in "&|^),"):
                raise SourceError(
                    f"{quoted(formula)} is not a Boolean formula of the gate's variables",
                    hint="use its parameter_names, &, |, ^, ~ and parentheses",
                )
            after_operand = is_operand


class TextGuard(Rewriter):
    """Gives an operation or circuit that Cirq can resolve and decompose without running text."""

    def resolver(self, resolver: cirq.ParamResolver) -> cirq.ParamResolver:
        return safe_resolver(resolver)

    def leaf(self, operation: cirq.Operation) -> cirq.Operation:
        gate: Any = operation.gate
        while isinstance(gate, cirq.ControlledGate | cirq.ParallelGate | cirq.RandomGateChannel):
            gate = gate.sub_gate
        if isinstance(gate, cirq.BooleanHamiltonianGate):
            try:
                fields = gate._json_dict_()
                formulas, variables = fields["boolean_strs"], fields["parameter_names"]
            except (AttributeError, KeyError):
                raise UnsupportedError(
                    "a BooleanHamiltonianGate's formulas cannot be checked in this version of Cirq",
                    hint="if you trust them, call cirq.decompose on it first",
                ) from None
            check_boolean_formulas(formulas, variables)
        return operation
