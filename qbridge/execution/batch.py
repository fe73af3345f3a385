"""The circuits of `run_batch`, and their errors. One that fails costs the others nothing."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from qbridge.errors import (
    BackendError,
    QBridgeError,
)
from qbridge.execution.sweep import Sweep

T = TypeVar("T")


class Batch:
    def __init__(self, sweeps: Sequence[Sweep | QBridgeError]) -> None:
        self.sweeps = {i: each for i, each in enumerate(sweeps) if isinstance(each, Sweep)}
        self.failures = {i: each for i, each in enumerate(sweeps) if isinstance(each, QBridgeError)}

    def each(self, items: Mapping[int, Any], step: Callable[[int, Any], T]) -> dict[int, T]:
        """The step's value for each circuit that gets through it."""
        values = {}
        for index, item in items.items():
            try:
                with self.sweeps[index].module.sources.locating():
                    values[index] = step(index, item)
            except QBridgeError as failure:
                self.failures[index] = failure
            except Exception as error:
                # Such as an executor's own, for a worker that died.
                self.failures[index] = BackendError(f"the run failed: {error!r}")
                self.failures[index].__cause__ = error
        return values
