"""Whether two circuits do the same."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from qbridge.api.arguments.forms import Circuit, synthesise, to_module
from qbridge.api.exporting import working_on
from qbridge.equivalence.decision import Side, are_equivalent
from qbridge.equivalence.renamings import FormerNames, best_matching_labels
from qbridge.interpreter_settings import headroom
from qbridge.ir.instructions import Assign, Measure
from qbridge.ir.module import Module, Register
from qbridge.ir.walk import walk
from qbridge.languages.writing import Writing


def equivalent(a: Circuit, b: Circuit, *, up_to_global_phase: bool = False) -> bool:
    """Whether two circuits, in any forms, do the same on every input and for all parameters.

    Circuits of gates must have one unitary, with its global phase unless `up_to_global_phase`.
    Others must give the same joint distribution of the same named bits, and for each value of
    those leave the qubits in the same state.

    Args:
        a: A circuit in any form.
        b: The circuit to compare it with.
        up_to_global_phase: Whether to ignore the global phase of circuits of gates.

    Returns:
        Whether they are equivalent.

    Raises:
        LimitError: It cannot be decided, as for a large circuit in two unrelated forms.

    >>> import qbridge
    >>> qbridge.equivalent("version 3; qubit q; H q; Z q; H q", "version 3; qubit q; X q")
    True
    """
    given = _with_keys_told_apart(to_module(a), to_module(b))
    modules = [_with_additions_hidden(*pair) for pair in (given, given[::-1])]
    qubits = [module.own_qubits() for module in modules]
    shared = min(map(len, qubits))
    if len(qubits[0]) != len(qubits[1]) and not all(map(_measures, modules)):
        return False
    former_names = FormerNames(modules[0]), FormerNames(modules[1])
    bits = best_matching_labels(former_names, *map(_named_bits, modules))
    symbols = best_matching_labels(former_names, *map(_named_symbols, modules))
    first, second = (
        Side(module, own[:shared], labelled, {name: label for label, name in names.items()})
        for module, own, labelled, names in zip(modules, qubits, bits, symbols, strict=True)
    )
    with headroom(modules[0].limits):
        return are_equivalent(first, second, phase=not up_to_global_phase, any_input=True)


def same_behaviour(
    original: Module, converted: Module, *, up_to_global_phase: bool, language: str | None = None
) -> bool:
    """Whether a program's converted text, read back, keeps the promise of a conversion.

    That is its unitary or, if it measures, the distribution of its bits from all zeros. Writers
    rename things and append helpers, so qubits, bits and parameters go by position, and those
    that only `converted` has are ignored, as is an error model, which writers warn of.
    `language` is that of the text.
    """
    qubits = original.own_qubits()
    if converted.num_qubits < len(qubits):
        return False
    if not _measures(original) and not _assigns_a_result(original):
        converted = _without_last_measurements(converted)
    own_bits, their_bits = _paired_bits(original, converted, language)
    # A target may sort the symbols, and leave out one that nothing uses.
    by_name = set(converted.parameters) <= set(original.parameters)
    names = converted.parameters if by_name else original.parameters
    if len(names) != len(converted.parameters):
        return False
    first = Side(
        replace(original, depolarizing=0.0),
        qubits,
        own_bits,
        {name: name for name in original.parameters},
    )
    second = Side(
        replace(converted, depolarizing=0.0),
        range(len(qubits)),
        their_bits,
        dict(zip(converted.parameters, names, strict=True)),
    )
    with headroom(original.limits):
        return are_equivalent(first, second, phase=not up_to_global_phase, any_input=False)


def _with_keys_told_apart(first: Module, second: Module) -> tuple[Module, Module]:
    """Two Cirq keys can get one safe name, or swap theirs. Such registers go by their keys."""
    if "cirq" not in first.notes or "cirq" not in second.notes:
        return first, second
    from qbridge.frameworks.cirq.round_trip.notes import read_note

    ours, theirs = read_note(first).keys, read_note(second).keys
    clashes = [(key, theirs[name]) for name, key in ours.items() if theirs.get(name, key) != key]
    confused = {key for pair in clashes for key in pair}

    def by_key(module: Module, keys: Mapping[str, str]) -> Module:
        records: Counter[str] = Counter()
        registers = []
        for register in reversed(module.bit_registers):
            if (key := keys.get(register.name)) is not None and key in confused:
                records[key] += 1
                register = replace(register, name=f"{key}:{records[key]}")
            registers.append(register)
        return replace(module, bit_registers=tuple(reversed(registers)))

    return by_key(first, ours), by_key(second, theirs)


def _with_additions_hidden(module: Module, other: Module) -> Module:
    """Text cannot hide the helpers and scratch bits that a writer adds, but their names tell."""

    def marked(
        own: Sequence[Register], theirs: Sequence[Register], name: str
    ) -> tuple[Register, ...]:
        shared = {each.name for each in theirs if not each.hidden}
        unshown = {each.name for each in theirs if each.hidden}
        return tuple(
            replace(each, hidden=True)
            if each.name in unshown
            or (each.name not in shared and re.fullmatch(rf"{name}(_[0-9]+)*", each.name))
            else each
            for each in own
        )

    return replace(
        module,
        qubit_registers=marked(module.qubit_registers, other.qubit_registers, "helper"),
        bit_registers=marked(module.bit_registers, other.bit_registers, "scratch"),
    )


def _paired_bits(
    original: Module, converted: Module, language: str | None
) -> tuple[dict[Hashable, int], dict[Hashable, int]]:
    own, theirs = original.result_bits(), converted.result_bits()
    if language == "cqasm1":
        from qbridge.languages.cqasm.v1.writer import bit_places

        with working_on(original), warnings.catch_warnings(action="ignore"):
            places = bit_places(original, Writing(synthesise))
        there = {bit: theirs[place] for bit, place in places.items() if place < len(theirs)}
        return {bit: bit for bit in own}, dict(there.items())
    named, renamed = _named_bits(original), _named_bits(converted)
    if all(label in renamed for label in named):
        return named, {label: renamed[label] for label in named}
    if language == "cqasm":
        # It declares each register in full, and then the loose bits.
        own, theirs = list(named.values()), list(renamed.values())
    return dict(enumerate(own)), dict(enumerate(theirs[: len(own)]))


def _named_bits(module: Module) -> dict[Hashable, int]:
    """Bits that no register holds go by their order."""
    named: dict[Hashable, int] = {
        (each.name, i): index
        for each in module.bit_registers
        if not each.hidden
        for i, index in enumerate(each.indices)
    }
    held = set(named.values())
    return named | dict(enumerate(bit for bit in module.result_bits() if bit not in held))


def _named_symbols(module: Module) -> dict[Hashable, str]:
    return {name: name for name in module.parameters}


def _measures(module: Module) -> bool:
    return any(isinstance(each, Measure) for each in walk(module.body))


def _assigns_a_result(module: Module) -> bool:
    """A language without assignment sets such a bit by measuring a helper."""
    shown = set(module.result_bits())
    return any(
        isinstance(each, Assign) and not shown.isdisjoint(each.bits) for each in walk(module.body)
    )


def _without_last_measurements(module: Module) -> Module:
    """For a language whose programs must measure in order to give anything."""
    end = len(module.body)
    while end and isinstance(module.body[end - 1], Measure):
        end -= 1
    return replace(module, body=module.body[:end])
