"""`Experiment`: a module prepared for one engine, with its cost and the call that runs it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from qbridge.execution.shots.readout import Samples


@dataclass(frozen=True, kw_only=True)
class EngineCall(ABC):
    """One call of an engine. It and its samples can be sent to another process."""

    shots: int = 1
    seed: int = 0
    values: Mapping[Any, Sequence[float]] = field(default_factory=dict)
    """For each free symbol, its value at each point. Without symbols there is one point."""

    @abstractmethod
    def sample(self) -> list[Samples]:
        """The shots of each point."""


@dataclass(frozen=True, kw_only=True)
class Experiment:
    engine: str
    method: str
    seconds: float
    """The estimated CPU time of all the shots at one point. Only its order matters."""
    build: Callable[[], EngineCall]
    """Put off, so that an engine that is not chosen costs little."""
    fewest_shots: int | None = None
    """The fewest shots worth a call of their own. None where one state serves all shots."""
    most_points: int = 1
    """The most points that one call may take."""
    loop_at: int | None = None
    """The position of the first loop that may never end."""

    @cached_property
    def call(self) -> EngineCall:
        """With values for all the points, and neither shots nor seed yet."""
        return self.build()
