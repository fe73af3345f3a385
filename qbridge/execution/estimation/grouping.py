"""Sorting Pauli strings into groups that one measurement serves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qbridge.ir.linear_algebra.observables import PauliString

_OTHER_LETTERS = {"X": "YZ", "Y": "XZ", "Z": "XY"}


class Group(NamedTuple):
    """Strings that commute qubit by qubit."""

    basis: dict[int, str]
    """The letter that they have on each wire."""
    members: list[int]
    """Their places in the list of all strings."""


def grouped(paulis: Sequence[PauliString]) -> list[Group]:
    """Each string but the identity joins the first group that it fits, the longest ones first."""
    groups: list[Group] = []
    # For a wire and a letter, bit g is set if group g has another letter there.
    conflicts: dict[tuple[int, str], int] = defaultdict(int)
    for index in sorted(range(len(paulis)), key=lambda i: -len(paulis[i].wires)):
        factors = list(zip(paulis[index].wires, paulis[index].letters, strict=True))
        if not factors:
            continue
        excluded = 0
        for factor in factors:
            excluded |= conflicts[factor]
        number = (~excluded & excluded + 1).bit_length() - 1
        if number == len(groups):
            groups.append(Group({}, []))
        basis, members = groups[number]
        members.append(index)
        for wire, letter in factors:
            if wire not in basis:
                basis[wire] = letter
                for other in _OTHER_LETTERS[letter]:
                    conflicts[wire, other] |= 1 << number
    return groups
