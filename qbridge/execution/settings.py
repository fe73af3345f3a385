"""How to run, checked once."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from qbridge.errors import SourceError, did_you_mean, listed, quoted

METHODS = ("automatic", "statevector", "density_matrix", "stabilizer", "matrix_product_state")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of `qbridge.run`."""

    backend: Any = "aer"
    shots: int = 1024
    seed: int | None = None
    noise: Any = None
    method: str | None = None
    timeout: float | None = None
    max_iterations: int | None = None

    def __post_init__(self) -> None:
        self._keep_integer("shots", least=1)
        for name, least in (("seed", 0), ("max_iterations", 1)):
            if getattr(self, name) is not None:
                self._keep_integer(name, least)
        check_timeout(self.timeout)
        if self.method is not None and self.method not in METHODS:
            raise SourceError(
                f"there is no method called {quoted(str(self.method))}",
                hint=did_you_mean(str(self.method), METHODS) or f"choose {listed(METHODS)}",
            )

    def _keep_integer(self, name: str, least: int) -> None:
        value = getattr(self, name)
        if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
            raise SourceError(f"{name} must be an integer, {least} or more, not {value!r}")
        object.__setattr__(self, name, int(value))


def check_timeout(timeout: object) -> None:
    if timeout is not None and not (isinstance(timeout, Real) and float(timeout) >= 0):
        raise SourceError(f"timeout must be a number of seconds, 0 or more, not {timeout!r}")


def derived_seed(seed: int | None, *path: int, bits: int = 62) -> int:
    """A seed for one part of a run, far from all others: Aer gives shot i the seed plus i."""
    state = np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)
    return int(state[0]) >> (64 - bits)
