"""Delays on a device's grid. The transpiler refuses one off it, unless it schedules everything,
which it cannot do for a circuit with branches."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from qbridge.errors import UnsupportedError
from qbridge.ir.angles import Symbolic
from qbridge.ir.instructions import PICOSECONDS, Block, Delay, Instruction
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks

SECONDS = {unit: length / PICOSECONDS["s"] for unit, length in PICOSECONDS.items()}


def with_aligned_delays(module: Module, device: Any) -> Module:
    """Each delay to the nearest `dt`, and from there up to where the next pulse can start."""
    if not device.dt:
        return module
    grid = math.lcm(device.target.pulse_alignment, device.target.acquire_alignment)
    changed: list[tuple[float, int, int]] = []

    def aligned(each: Instruction) -> Instruction:
        if not isinstance(each, Delay):
            return map_blocks(each, rewrite)
        asked = 0.0
        for amount, unit in each.duration:
            if isinstance(amount, Symbolic):
                raise UnsupportedError(
                    f"{device.name} needs the length of this delay",
                    hint="give its parameters values",
                    at=each.at,
                )
            if not isinstance(unit, str):
                return each
            asked += amount if unit == "dt" else amount * SECONDS[unit] / device.dt
        length = -(-round(asked) // grid) * grid
        if not math.isclose(length, asked):
            changed.append((asked, length, each.at))
        return Delay(each.qubits, ((length, "dt"),), each.at)

    def rewrite(block: Block) -> Block:
        return tuple(map(aligned, block))

    body = rewrite(module.body)
    for asked, length, at in changed[:1]:
        module.sources.warn(
            f"{device.name} waits in steps of {grid} dt: a delay of {asked:g} becomes {length}", at
        )
    return replace(module, body=body)
