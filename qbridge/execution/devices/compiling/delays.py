"""Rounds delays to a device's time grid.

The transpiler refuses one off the grid unless it schedules everything, which it cannot do for a
circuit with branches.
"""

from __future__ import annotations

import math
import statistics
from dataclasses import replace
from typing import Any

from qbridge.errors import UnsupportedError
from qbridge.ir.angles import Symbolic
from qbridge.ir.instructions import PICOSECONDS, Block, Delay, Duration, Instruction
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks, walk

SECONDS = {unit: length / PICOSECONDS["s"] for unit, length in PICOSECONDS.items()}
_PULSES = ("x", "sx", "rx", "r", "u")


def with_aligned_delays(module: Module, device: Any, *, dt_is_cycle: bool = False) -> Module:
    """Each delay to the nearest `dt`, and from there up to where the next pulse can start."""
    delays = [each for each in walk(module.body) if type(each) is Delay]
    waits = [each for each in delays if any(unit == "cycle" for _, unit in each.duration)]
    cycle = _cycle_in_dt(device) if waits and not dt_is_cycle else 1
    if cycle is None:
        module.sources.report_loss(
            f"{device.name} does not state the time of a one-qubit gate: "
            "each cycle of a wait becomes one dt",
            waits[0].at,
        )
    if not device.dt or not delays:
        return module
    grid = grid_of(device)
    changed: list[tuple[float, int, int]] = []

    def aligned(each: Instruction) -> Instruction:
        if not isinstance(each, Delay):
            return map_blocks(each, rewrite)
        if (asked := length_in_dt(each.duration, device, each.at, cycle or 1)) is None:
            return each
        length = -(-round(asked) // grid) * grid
        if not math.isclose(length, asked):
            changed.append((asked, length, each.at))
        return Delay(each.qubits, ((length, "dt"),), each.at)

    def rewrite(block: Block) -> Block:
        return tuple(map(aligned, block))

    body = rewrite(module.body)
    for asked, length, at in changed[:1]:
        total = f"; {len(changed):,} change in all" if changed[1:] else ""
        module.sources.report_loss(
            f"{device.name} waits in steps of {grid} dt: "
            f"a delay of {asked:g} becomes {length}{total}",
            at,
        )
    return replace(module, body=body)


def grid_of(device: Any) -> int:
    return math.lcm(device.target.pulse_alignment, device.target.acquire_alignment)


def length_in_dt(duration: Duration, device: Any, at: int, cycle: int = 1) -> float | None:
    """None for a time that the device chooses, or where it states no `dt`."""
    total = 0.0
    for amount, unit in duration:
        if isinstance(amount, Symbolic):
            raise UnsupportedError(
                f"{device.name} needs the length of this delay",
                hint="give its parameters values",
                at=at,
            )
        if not isinstance(unit, str) or not device.dt:
            return None
        steps = {"dt": 1, "cycle": cycle}.get(unit)
        total += amount * SECONDS[unit] / device.dt if steps is None else amount * steps
    return total


def _cycle_in_dt(device: Any) -> int | None:
    """The usual time of the device's one-qubit pulse."""
    target = device.target
    for name in _PULSES if device.dt else ():
        known = target[name].values() if name in target else ()
        if times := [each.duration for each in known if each is not None and each.duration]:
            return round(float(statistics.median_low(times) / device.dt))
    return None
