"""Finds a noted circuit's instructions in a program that may have been edited or reordered."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from difflib import SequenceMatcher

from qbridge.ir.instructions import Apply, Instruction
from qbridge.ir.walk import qubits_in
from qbridge.passes.analysis.survey import bits_used

# Comparing two stretches takes the square of their length.
_WINDOW = 200


def wires_of(instruction: Instruction) -> Sequence[int]:
    """Its qubits, then its bits, bit n as the wire `~n`."""
    if type(instruction) is Apply:
        return instruction.qubits
    bits = set.union(*bits_used([instruction]))
    return [*sorted(qubits_in([instruction])), *[~bit for bit in sorted(bits)]]


class Dependencies:
    """A program's instructions by number, with the order on each wire, for taking them in turn.

    One that names no wire, such as text for a back end, is on all qubits.
    """

    def __init__(self, instructions: Sequence[Instruction], num_qubits: int) -> None:
        self.num_qubits = num_qubits
        self.wires = [wires_of(each) or range(num_qubits) for each in instructions]
        self.on_wire: defaultdict[int, list[int]] = defaultdict(list)
        self.taken = [False] * len(instructions)
        self.before: list[list[int]] = []
        self._heads: defaultdict[int, int] = defaultdict(int)
        for number, wires in enumerate(self.wires):
            self.before.append([self.on_wire[wire][-1] for wire in wires if self.on_wire[wire]])
            for wire in wires:
                self.on_wire[wire].append(number)

    def take(self, group: Collection[int]) -> list[int] | None:
        """Take the group as one step, and return what had to be taken before it.

        None, and nothing is taken, if it is too late or something must come in between.
        """
        taken, own = self.taken, set(group)
        if any(taken[number] for number in group):
            return None
        pending = [i for number in group for i in self.before[number] if not (taken[i] or i in own)]
        earlier: set[int] = set()
        while pending:
            if (number := pending.pop()) in own:
                return None
            if number not in earlier:
                earlier.add(number)
                pending += [i for i in self.before[number] if not taken[i]]
        for number in (*earlier, *group):
            taken[number] = True
        return sorted(earlier)

    def take_ready(self, wires: Iterable[int], spared: Collection[int]) -> Iterator[int]:
        """Take what is next on these wires, for as long as it waits for nothing."""
        pending = list(wires)
        while pending:
            numbers = self.on_wire[wire := pending.pop()]
            while self._heads[wire] < len(numbers) and self.taken[numbers[self._heads[wire]]]:
                self._heads[wire] += 1
            for number in numbers[self._heads[wire] : self._heads[wire] + 1]:
                if number not in spared and all(self.taken[i] for i in self.before[number]):
                    self.taken[number] = True
                    pending += self.wires[number]
                    yield number


def counterparts(
    instructions: Sequence[Instruction],
    current: Dependencies,
    keys: tuple[Sequence[Hashable], Sequence[Hashable]],
) -> dict[int, int]:
    """By noted instruction, the current one that takes its place on its first wire.

    `keys` has a summary of each noted and each current instruction. Equal ones may pair up.
    """
    if keys[0] == keys[1]:
        return {number: number for number in range(len(instructions))}
    noted = Dependencies(instructions, current.num_qubits)
    pairs: dict[int, int] = {}
    for wire, ours in noted.on_wire.items():
        theirs = current.on_wire[wire]
        for i, j in _common([keys[0][n] for n in ours], [keys[1][n] for n in theirs]):
            if noted.wires[ours[i]][0] == wire:
                pairs[ours[i]] = theirs[j]
    return pairs


def _common(first: Sequence[Hashable], second: Sequence[Hashable]) -> Iterator[tuple[int, int]]:
    """Pairs of positions that hold equal items, as a diff finds them."""
    start, end, other_end = 0, len(first), len(second)
    while start < min(end, other_end) and first[start] == second[start]:
        yield start, start
        start += 1
    while start < min(end, other_end) and first[end - 1] == second[other_end - 1]:
        end, other_end = end - 1, other_end - 1
        yield end, other_end
    i = j = start
    while i < end and j < other_end:
        ours, theirs = first[i : min(i + _WINDOW, end)], second[j : min(j + _WINDOW, other_end)]
        *runs, whole = SequenceMatcher(None, ours, theirs, autojunk=False).get_matching_blocks()
        yield from ((i + a + k, j + b + k) for a, b, size in runs for k in range(size))
        a, b, size = runs[-1] if runs else whole
        i, j = i + a + size, j + b + size
