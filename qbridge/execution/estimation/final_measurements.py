"""Leaving out the measurements that end a circuit, so that the state before them is observed."""

from __future__ import annotations

from dataclasses import replace

from qbridge.ir.instructions import (
    Apply,
    Assign,
    Barrier,
    Block,
    Box,
    Delay,
    For,
    If,
    Instruction,
    Measure,
    Verbatim,
)
from qbridge.ir.module import Module
from qbridge.ir.operations import inverted
from qbridge.ir.walk import blocks_of, qubits_in, walk
from qbridge.passes.analysis.instruction_counts import check_one_shot
from qbridge.passes.analysis.survey import bits_used
from qbridge.passes.control.break_continue import jumps_in
from qbridge.passes.control.unrolling import repeated
from qbridge.passes.omissions import without_prints

# The most gates that a change of basis is taken to have.
_MOST_TURNS = 256


def without_final_measurements(module: Module) -> Module:
    """A measurement is final if nothing acts on its qubit afterwards, and no gate depends on it.

    The prints and the classical work that only served the results go too.
    """
    check_one_shot(module)
    body = without_prints(module.body)
    if any(isinstance(each, Measure | Assign) for each in walk(body)):
        body = _trimmed(body, set(), set())
    return replace(module, body=body, outcome=None)


def _trimmed(block: Block, busy: set[int], read: set[int]) -> Block:
    """`busy` and `read` are the qubits and the bits that what follows uses. Both are updated."""
    pending = list(block)
    backwards: list[Instruction] = []
    while pending:
        each = pending.pop()
        is_last = isinstance(each, Measure) or (
            type(each) is Apply and busy.isdisjoint(each.qubits)
        )
        span = _last_measurement(pending, each) if is_last else []
        if span and read.isdisjoint(bits_used(span)[1]) and busy.isdisjoint(qubits_in(span)):
            del pending[len(pending) + 1 - len(span) :]
            continue
        if isinstance(each, Assign) and read.isdisjoint(each.bits):
            continue
        if isinstance(each, For) and not each.values:
            continue
        if isinstance(each, For) and _may_end_measuring(each, busy):
            # The last iteration is set apart from the others.
            pending.append(replace(each, values=each.values[:-1]))
            pending += repeated(replace(each, values=each.values[-1:]), each.body)
            continue
        if isinstance(each, Box):
            backwards.append(replace(each, body=_trimmed(each.body, busy, read)))
            continue
        if isinstance(each, If):
            then, otherwise = (_trimmed(arm, set(busy), set(read)) for arm in blocks_of(each))
            if not then and not otherwise:
                continue
            each = replace(each, then=then, otherwise=otherwise)
        backwards.append(each)
        if type(each) is Apply:
            busy.update(each.qubits)
        else:
            acting = [part for part in walk([each]) if not _is_passive(part)]
            busy |= qubits_in(acting)
            read -= {each.bit} if isinstance(each, Measure) else set()
            read |= bits_used([each])[0]
    return tuple(reversed(backwards))


def _is_passive(instruction: Instruction) -> bool:
    return isinstance(instruction, Barrier | Delay | Verbatim) or bool(blocks_of(instruction))


def _may_end_measuring(loop: For, busy: set[int]) -> bool:
    measured = {each.qubit for each in walk(loop.body) if isinstance(each, Measure)}
    return bool(loop.values) and not busy.issuperset(measured) and not jumps_in(loop.body)


def _last_measurement(before: list[Instruction], last: Instruction) -> list[Instruction]:
    """The measurement that `last` ends, if any.

    One in another basis is a single statement: some gates, a `Measure`, and their inverses.
    """
    count = 0
    span: list[Instruction] = [last]
    while isinstance(gate := span[-1], Apply) and len(span) <= min(len(before), _MOST_TURNS):
        if gate.at != last.at or last.at < 0:
            return []
        span.append(before[-len(span)])
        count += 1
    if not isinstance(span[-1], Measure) or span[-1].at != last.at or 2 * count > len(before):
        return []
    for after, earlier in zip(span[:count], before[len(before) - 2 * count :], strict=False):
        assert isinstance(after, Apply)
        if not isinstance(earlier, Apply) or inverted(earlier) != after:
            return []
    return [*before[len(before) - 2 * count :], last]
