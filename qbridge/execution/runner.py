"""Running sweeps on any backend, and waiting for their results."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TypeAlias

from qbridge.errors import (
    QBridgeError,
    SourceError,
    counted,
)
from qbridge.execution.backends import open_backend
from qbridge.execution.batch import Batch
from qbridge.execution.result import Result, warn_of_bounds
from qbridge.execution.settings import Settings
from qbridge.execution.sweep import Answer, Sweep
from qbridge.positions import SourceMap

Entry: TypeAlias = Result | list[Result] | QBridgeError


def run_sweeps(sweeps: Sequence[Sweep], settings: Settings) -> list[list[Result]]:
    """A Result for each point of each sweep. On a device, they are all one job."""
    results = open_backend(settings).run(sweeps)
    warn_of_bounds(each for own in results for each in own)
    return results


def run_all(
    sweeps: Sequence[Sweep | QBridgeError], settings: Settings, executor: Executor | None
) -> list[Entry]:
    """For each sweep what `run` would give, or the error that it would raise."""
    # A Dask client's own `submit` would merge tasks that look alike, and hash each to find out.
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
    if executor is not None and not hasattr(executor, "submit"):
        raise SourceError(
            f"executor= takes a concurrent.futures executor, not {type(executor).__name__}"
        )
    batch = Batch(sweeps)
    results = open_backend(settings).run_batch(batch, executor)
    warn_of_bounds(each for own in results.values() for each in own)
    if failures := batch.failures:
        first = min(failures)
        SourceMap().warn(
            f"{len(failures):,} of {counted(len(sweeps), 'circuit')} failed, and the list holds "
            f"an error in the place of each; circuit {first}: {failures[first].message}"
        )
    return [
        failures.get(index) or Answer(results[index], batch.sweeps[index].as_list).as_asked
        for index in range(len(sweeps))
    ]
