"""Running sweeps on any backend, and waiting for their results."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from itertools import accumulate, pairwise

from qbridge.errors import (
    QBridgeError,
    SourceError,
    counted,
)
from qbridge.execution.backends import open_backend
from qbridge.execution.batch import Batch
from qbridge.execution.result import Result, warn_of_bounds
from qbridge.execution.settings import Settings
from qbridge.execution.sweep import Sweep
from qbridge.positions import SourceMap


def run_sweeps(sweeps: Sequence[Sweep], settings: Settings) -> list[list[Result]]:
    """A Result for each point of each sweep. On a device, they are all one job."""
    results = open_backend(settings).run(sweeps)
    warn_of_bounds(each for own in results for each in own)
    return results


def run_all(
    circuits: Sequence[Sequence[Sweep] | QBridgeError],
    settings: Settings,
    executor: Executor | None,
) -> list[list[list[Result]] | QBridgeError]:
    """For each circuit, what `run_sweeps` would give for its sweeps, or its error."""
    # A Dask client's own `submit` would merge tasks that look alike, and hash each to find out.
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
    if executor is not None and not hasattr(executor, "submit"):
        raise SourceError(
            f"executor= takes a concurrent.futures executor, not {type(executor).__name__}"
        )
    groups = [[each] if isinstance(each, QBridgeError) else each for each in circuits]
    batch = Batch([each for group in groups for each in group])
    results = open_backend(settings).run_batch(batch, executor)
    warn_of_bounds(each for own in results.values() for each in own)
    places = [range(*ends) for ends in pairwise(accumulate(map(len, groups), initial=0))]
    failures = {
        index: batch.failures[place]
        for index, own in enumerate(places)
        for place in reversed(own)
        if place in batch.failures
    }
    if failures:
        first = min(failures)
        SourceMap().warn(
            f"{len(failures):,} of {counted(len(circuits), 'circuit')} failed, and the list holds "
            f"an error in the place of each; circuit {first}: {failures[first].message}"
        )
    return [
        failures.get(index) or [results[place] for place in own] for index, own in enumerate(places)
    ]
