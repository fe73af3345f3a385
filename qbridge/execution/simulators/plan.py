"""Cuts a sweep into pieces that any process can simulate, and joins their shots into results."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qbridge.errors import NOWHERE, LimitError
from qbridge.execution import memory
from qbridge.execution.parameters import Point
from qbridge.execution.result import Result
from qbridge.execution.settings import Settings, derived_seed
from qbridge.execution.shots.readout import Samples
from qbridge.execution.simulators.child_process import call_in_child
from qbridge.execution.simulators.experiment import EngineCall, Experiment
from qbridge.execution.simulators.staging import Staged
from qbridge.execution.sweep import Sweep
from qbridge.ir.module import Module

# Pieces depend on the circuit alone, and so do their seeds.
_SECONDS_A_PIECE = 0.5
_MOST_PIECES_A_POINT = 64
_MOST_POINTS_A_PIECE = 16


@dataclass(frozen=True)
class Piece:
    calls: Sequence[EngineCall]
    timeout: float | None
    in_child: bool
    loop_at: int | None = None
    """The position of a loop that may never end."""
    group: str = ""
    """The name of the `Group` that can stop it."""


def run_piece(piece: Piece) -> list[Samples]:
    """The shots of each point of each call."""
    if not piece.in_child:
        return _sample_all(piece.calls)
    try:
        return call_in_child(_sample_all, piece.calls, piece.timeout, piece.group)
    except TimeoutError:
        cause = "" if piece.loop_at is None else "this loop may never end; or "
        raise LimitError(
            f"the run passed its timeout of {piece.timeout:g} s",
            hint=f"{cause}allow more time with timeout=",
            at=NOWHERE if piece.loop_at is None else piece.loop_at,
        ) from None


def _sample_all(calls: Sequence[EngineCall]) -> list[Samples]:
    with memory.exhaustion_as_error():
        return [samples for call in calls for samples in call.sample()]


class Plan:
    """One sweep, ready to simulate. With `spread`, in many pieces; else in one."""

    def __init__(
        self,
        sweep: Sweep,
        prepare: Callable[[Module, Sequence[Point]], tuple[Staged, Experiment]],
        settings: Settings,
        number: int,
        *,
        spread: bool,
    ) -> None:
        """`number` keeps the seeds of a call's sweeps apart."""
        self.sweep = sweep
        self._points: list[tuple[Staged, Experiment, Point]] = []
        # The point that each table of shots belongs to, in the order in which they come.
        self._owners: list[int] = []
        calls = []
        sweep.require_room_for(settings.shots)
        with sweep.working():
            for (staged, experiment), points in sweep.prepared(prepare):
                start, whole = len(self._points), experiment.call
                self._points += [(staged, experiment, point) for point in points]
                shares = _shares(experiment, len(points), settings.shots, spread)
                for first, last, done, shots in shares:
                    values = {symbol: own[first:last] for symbol, own in whole.values.items()}
                    seed = derived_seed(settings.seed, number, start + first, done)
                    calls.append(replace(whole, values=values, shots=shots, seed=seed))
                    self._owners += range(start + first, start + last)
        loop_at = self._points[0][1].loop_at if self._points else None
        in_child = loop_at is not None or settings.timeout is not None
        groups = [[each] for each in calls] if spread else [calls]
        self.pieces = [Piece(group, settings.timeout, in_child, loop_at) for group in groups]

    def run(self) -> list[Result]:
        """Simulate the pieces one after the other, from this thread."""
        with self.sweep.module.sources.locating():
            return self.results([run_piece(piece) for piece in self.pieces])

    def results(self, by_piece: Sequence[Sequence[Samples]]) -> list[Result]:
        by_point: list[list[Samples]] = [[] for _ in self._points]
        tables = [samples for piece in by_piece for samples in piece]
        for owner, samples in zip(self._owners, tables, strict=True):
            by_point[owner].append(samples)
        results = []
        with self.sweep.working():
            for (staged, experiment, point), shares in zip(self._points, by_point, strict=True):
                bits = np.vstack([each.bits for each in shares]) if shares[1:] else shares[0].bits
                lines = [line for share in shares for line in share.lines or ()]
                samples = Samples(
                    staged.program_bits(bits), lines, experiment.engine, experiment.method
                )
                results.append(staged.readout.result(samples, point))
        return results


def _shares(
    experiment: Experiment, num_points: int, shots: int, spread: bool
) -> Iterator[tuple[int, int, int, int]]:
    """For each call: a span of points, the shots that come before, and its own shots."""
    points_a_call = experiment.most_points if experiment.call.values else 1
    shots_a_call = shots
    if spread:
        runs_a_piece = _SECONDS_A_PIECE / max(experiment.seconds, 1e-6)
        points_a_call = min(points_a_call, int(runs_a_piece) + 1, _MOST_POINTS_A_PIECE)
        if (fewest := experiment.fewest_shots) is not None:
            least = max(fewest, math.ceil(shots / _MOST_PIECES_A_POINT))
            shots_a_call = max(int(runs_a_piece * shots), least)
    for first in range(0, num_points, points_a_call):
        for done in range(0, shots, shots_a_call):
            last = min(first + points_a_call, num_points)
            yield first, last, done, min(shots_a_call, shots - done)
