"""Turns guards on a few bits into tests of one whole register against a constant."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count, product

from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Bits
from qbridge.ir.instructions import If, Instruction, Measure
from qbridge.ir.module import Module
from qbridge.passes.classical.conditions import cases_of, separate_registers

_MOST_COPIES = 4


def to_equality_guards(module: Module) -> Module:
    """A guard holds no measurement, so its body can stand once for each value that passes.

    Where a register would need many, the bits are measured a second time, into one of their own.
    """
    builder = Builder.rewriting(module)
    registers = {i: each.indices for each in separate_registers(module) for i in each.indices}
    taken = {each.name for each in module.qubit_registers + module.bit_registers}
    names = (name for n in count() if (name := f"scratch_{n}" if n else "scratch") not in taken)
    latest: dict[int, tuple[int, Measure]] = {}
    copies: dict[tuple[int, ...], Sequence[int]] = {}
    replacements: dict[int, list[Instruction]] = defaultdict(list)

    for place, each in enumerate(module.body):
        if isinstance(each, Measure):
            latest[each.bit] = place, each
            replacements[place].append(each)
        if not isinstance(each, If):
            continue
        cases = cases_of(each.condition)
        read = sorted({index for case in cases for index in case})
        if not read:
            replacements[place] = list(each.then * len(cases))
            continue
        tested = register = registers.get(read[0], ())
        if not _suits(register, cases, latest):
            key = tuple(latest[index][0] for index in read)
            if key not in copies:
                copies[key] = builder.add_bits(next(names), len(read), each.at, hidden=True)
                for (where, measure), copy in zip(
                    map(latest.__getitem__, read), copies[key], strict=True
                ):
                    replacements[where].append(Measure(measure.qubit, copy, measure.at))
            register, tested = read, copies[key]
        replacements[place] = [
            If(classical.equals(Bits(tuple(tested)), value), each.then, (), each.at)
            for value in sorted(_values(register, cases, latest))
        ]

    for place, each in enumerate(module.body):
        builder.extend(replacements.get(place, (each,)))
    return builder.finish()


def _suits(
    register: Sequence[int], cases: Sequence[Mapping[int, int]], measured: Collection[int]
) -> bool:
    if not all(index in register for case in cases for index in case):
        return False
    known = sum(index in measured for index in register)
    return sum(1 << known - len(case) for case in cases) <= _MOST_COPIES


def _values(
    register: Sequence[int], cases: Sequence[Mapping[int, int]], measured: Collection[int]
) -> Iterator[int]:
    for case in cases:
        choices = [(case[i],) if i in case else range(1 + (i in measured)) for i in register]
        for digits in product(*choices):
            yield sum(digit << place for place, digit in enumerate(digits))
