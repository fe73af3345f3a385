"""Whether a gate fits its targets.

Checked where it is written, and in a body again for each call, when every size is known.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qbridge.errors import SourceError, counted, quoted
from qbridge.ir.gates import Gate
from qbridge.languages.toy.reading.statements import Application, Definition, Qubits, Target
from qbridge.parsing.operands import common_size, repeated_qubit

Sizes = Mapping[Qubits, int]
"""The sizes of the parameters of the calls under way."""


def size_of(target: Target, sizes: Sizes) -> int | None:
    return 1 if target.element is not None else target.qubits.size or sizes.get(target.qubits)


def takes_register(gate: Gate | Definition) -> bool:
    return isinstance(gate, Definition) and gate.parameter.is_register


def check_targets(application: Application, sizes: Sizes, places: Sequence[int] = ()) -> None:
    """`places` are the positions of the targets, where they are known."""
    _, gate, targets, at, _ = application
    places = places or [at] * len(targets)
    if isinstance(gate, Definition) and takes_register(gate):
        _check_register(application, gate.parameter, sizes, places[0])
    else:
        _check_number(application, 1 if isinstance(gate, Definition) else gate.num_qubits, places)
        common_size(
            [size_of(each, sizes) if each.is_register else None for each in targets], places
        )
    elements: dict[Qubits, set[int | None]] = {}
    for target, place in zip(targets, places, strict=True):
        seen = elements.setdefault(target.qubits, set())
        if seen and (target.element is None or None in seen or target.element in seen):
            raise repeated_qubit(str(target), place)
        seen.add(target.element)


def _check_register(application: Application, parameter: Qubits, sizes: Sizes, at: int) -> None:
    name, _, targets, *_ = application
    reached = quoted(f"{parameter.name}[{parameter.needed - 1}]")
    if len(targets) == 1 and not targets[0].is_register:
        raise SourceError(
            f"the gate {quoted(name)} takes a whole register, "
            f"but {quoted(str(targets[0]))} is one qubit",
            hint=f"its body uses {reached}: give it a register",
            at=at,
        )
    given = [size_of(target, sizes) for target in targets]
    if None not in given and (total := sum(filter(None, given))) < parameter.needed:
        raise SourceError(
            f"the index in {reached} is out of range: "
            f"the gate {quoted(name)} is given only {counted(total, 'qubit')}",
            hint="give it a larger register, or lower the index in its body",
            at=at,
            related=[(parameter.at, "the gate is defined here")],
        )


def _check_number(application: Application, wanted: int, places: Sequence[int]) -> None:
    name, _, targets, *_ = application
    if len(targets) == wanted:
        return
    if wanted == 1:
        hint = "write one statement for each target, or give it a register"
    else:
        stem = targets[0].qubits.name if targets[0].qubits.is_register else "r"
        example = ", ".join(f"{stem}[{i}]" for i in range(wanted))
        hint = f"name one target for each of its qubits, as in: gate {name} => {example};"
    raise SourceError(
        f"the gate {quoted(name)} takes {counted(wanted, 'target')}, but is given {len(targets)}",
        hint=hint,
        at=places[min(wanted, len(targets) - 1)],
    )
