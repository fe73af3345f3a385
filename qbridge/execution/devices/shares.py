"""Splits a sweep for a device that limits the shots of a circuit, and joins the shots again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from qbridge.errors import BackendError, QBridgeError, counted, quoted
from qbridge.execution.devices.device import Pub
from qbridge.execution.devices.job import Outcomes
from qbridge.execution.devices.stored import Stored
from qbridge.execution.result import BitTable
from qbridge.execution.shots.epilogue import unpacked
from qbridge.execution.sweep import Answer
from qbridge.positions import SourceMap


class Share(NamedTuple):
    """Some shots of one program at one point."""

    point: int
    """The number of the point among all those of the job."""
    shots: int
    stored: Stored
    """With that point alone."""

    @property
    def num_bits(self) -> int:
        return sum(map(len, self.stored.wires.values()))


def shares_of(pubs: Sequence[Pub], shots: int, most: int | None) -> Iterator[tuple[Share, Pub]]:
    """`most` is the device's limit on the shots of one circuit."""
    parts = -(-shots // most) if most else 1
    points = [(pub, point) for pub in pubs for point in pub.stored.points]
    for number, (pub, point) in enumerate(points):
        for part in range(parts):
            own = shots // parts + (part < shots % parts)
            yield Share(number, own, replace(pub.stored, points=[point])), pub


def shot_table(
    counts: Mapping[str, Any], memory: Sequence[str] | None, num_bits: int, seed: int | None = None
) -> BitTable:
    """From outcomes in binary or as "0x..", with bit 0 on the right.

    Without `memory` the order of the shots is not known, so they are shuffled: sorted shots would
    mislead whoever looks at the first few.
    """
    try:
        if memory:
            return unpacked([_number(key, num_bits) for key in memory], num_bits)
        outcomes = unpacked([_number(key, num_bits) for key in counts], num_bits)
        table = np.repeat(outcomes, [int(count) for count in counts.values()], axis=0)
    except (ValueError, TypeError) as error:
        raise BackendError(f"the device's result cannot be read: {quoted(str(error))}") from None
    return np.random.default_rng(seed).permutation(table)


def _number(key: Any, num_bits: int) -> int:
    text = key if isinstance(key, str) else hex(key)
    return int(text.replace(" ", ""), 16 if text.startswith("0x") else 2) % (1 << num_bits)


def outcomes_of(job_id: str, tables: Sequence[tuple[Share, BitTable | QBridgeError]]) -> Outcomes:
    """A share that failed costs its own program, and no other."""
    outcomes: Outcomes = {}
    asked = done = 0
    for _, group in groupby(sorted(tables, key=lambda each: each[0].point), lambda e: e[0].point):
        shares, own = zip(*group, strict=True)
        stored = shares[0].stored
        answer = outcomes.setdefault(stored.program, Answer([], stored.as_list))
        if not isinstance(answer, Answer):
            continue
        failure = next((each for each in own if isinstance(each, QBridgeError)), None)
        if failure is None and not sum(map(len, own)):
            failure = BackendError(f"the job {job_id} ended with no shots done")
        if failure is not None:
            outcomes[stored.program] = failure
            continue
        answer.results.append(stored.result(np.concatenate(own), stored.points[0]))
        asked += sum(share.shots for share in shares)
        done += min(sum(map(len, own)), sum(share.shots for share in shares))
    if done < asked:
        SourceMap().warn(
            f"the job {job_id} did {done:,} of the {counted(asked, 'shot')} that were asked for; "
            "each Result has its own number"
        )
    return outcomes


def overall_status(statuses: Sequence[str]) -> str:
    """Of a job in several parts. It has not ended while any part goes on."""
    if "RUNNING" in statuses or "QUEUED" in statuses:
        return "QUEUED" if set(statuses) == {"QUEUED"} else "RUNNING"
    return next((each for each in ("ERROR", "CANCELLED") if each in statuses), "DONE")
