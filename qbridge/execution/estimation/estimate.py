"""`Estimate`: the expectation values that `estimate` returns, with their standard errors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """Expectation values with their standard errors. It prints as value ± error.

    The arrays have an axis for a sweep's points, and then one for a list of observables. With one
    point and one observable they have no axis, and `float()` gives the value.

    >>> found = qbridge.estimate("version 3; qubit[2] q; X q[0]", ["Z0", "2 Z1"])
    >>> found.values.tolist()
    [-1.0, 2.0]
    >>> print(found)
    [-1 ± 0, 2 ± 0]
    """

    values: NDArray[np.float64]
    """The expectation values."""
    errors: NDArray[np.float64]
    """The standard error of each value: 0 if it is exact, and NaN from a single shot."""
    job_id: str | None = None
    """The id of the service's job, if one was sent."""

    def __float__(self) -> float:
        if self.values.size != 1:
            raise TypeError(f"this Estimate holds {self.values.size:,} values: use its `values`")
        return float(self.values.item())

    def __str__(self) -> str:
        values, errors = self.values.ravel(), self.errors.ravel()
        return np.array2string(
            np.arange(values.size).reshape(self.values.shape),
            formatter={"int": lambda i: with_error(values[i], errors[i])},
            separator=", ",
        )

    def __repr__(self) -> str:
        return f"<Estimate: {self}>".replace("\n", "\n" + " " * len("<Estimate: "))


def with_error(value: float, error: float) -> str:
    """The error to two digits, and the value to the same place."""
    if not 0 < error < math.inf:
        return f"{value + 0:.12g} ± {error:g}"
    places = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:.{places}f} ± {error:.{places}f}"
