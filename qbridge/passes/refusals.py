"""Refuses what no rewriting can give a target: noise, free symbols, endless loops."""

from __future__ import annotations

from collections.abc import Iterator

from qbridge.errors import UnsupportedError, quoted
from qbridge.ir.angles import symbols_in
from qbridge.ir.instructions import Apply, Barrier, Block, Box, BoxStart, Delay, For, Noise, While
from qbridge.ir.walk import blocks_of, walk
from qbridge.passes.target import Target


def free_symbols(block: Block) -> Iterator[tuple[str, int]]:
    """Each use of a symbol that no loop of the block binds, and where it is."""
    for each in block:
        if isinstance(each, Apply):
            yield from ((name, each.at) for name in symbols_in(each.parameters))
            continue
        timed = each.mark if isinstance(each, Barrier) else each
        if isinstance(timed, Delay | Box | BoxStart) and timed.duration:
            amounts = [amount for amount, _ in timed.duration]
            yield from ((name, each.at) for name in symbols_in(amounts))
        bound = each.variable if isinstance(each, For) else None
        for inner in blocks_of(each):
            yield from (use for use in free_symbols(inner) if use[0] != bound)


def refuse_symbols(block: Block, target: Target) -> None:
    for name, at in free_symbols(block):
        raise UnsupportedError(
            f"{target.name} cannot hold the free parameter {quoted(name)}",
            hint="give the parameter a value first",
            at=at,
        )


def refuse_noise(block: Block, target: Target) -> None:
    for each in walk(block):
        if isinstance(each, Noise):
            raise UnsupportedError(
                f"{target.name} cannot hold the noise channel {quoted(each.channel.name)}",
                hint="remove the channel, or run the program on Aer",
                at=each.at,
            )


def refuse_unbounded_loops(block: Block, target: Target) -> None:
    for each in walk(block):
        if isinstance(each, While):
            raise UnsupportedError(
                f"{target.name} cannot hold a loop with no bound on its number of iterations",
                hint="give the loop a bound, such as a counted loop with a break, or run it on Aer",
                at=each.at,
            )
