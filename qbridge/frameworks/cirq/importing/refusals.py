"""The wording of errors about a Cirq operation that cannot be converted."""

from __future__ import annotations

import cirq

from qbridge.errors import UnsupportedError, listed, quoted
from qbridge.frameworks.cirq.subcircuits import nested_operations

RESOLVE = "give its symbols values first, with cirq.resolve_parameters"


def class_names(operation: cirq.Operation) -> str:
    """The classes in it that are not Cirq's. Its own text may be what fails."""
    inner = [*nested_operations(operation)]
    names = [type(each.gate if type(each) is cirq.GateOperation else each) for each in inner]
    foreign = [each for each in names if not each.__module__.startswith("cirq.")] or names
    return listed([quoted(each.__name__) for each in dict.fromkeys(foreign)][:3])


def refusal(operation: cirq.Operation) -> UnsupportedError:
    shown = quoted(str(operation.gate or operation))
    if cirq.is_parameterized(operation):
        return UnsupportedError(f"{shown} has no exact form with free symbols", hint=RESOLVE)
    return UnsupportedError(
        f"{shown} has no decomposition, matrix or Kraus operators",
        hint="give it a _decompose_, _unitary_ or _kraus_ method",
    )
