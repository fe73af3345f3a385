"""The keywords of `run`, validated, and the seeds that are derived from them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from qbridge.errors import SourceError, did_you_mean, listed, quoted
from qbridge.positions import SourceMap

METHODS = ("automatic", "statevector", "density_matrix", "stabilizer", "matrix_product_state")

Layout: TypeAlias = Sequence[int] | Mapping[Any, int]
"""The physical qubit of each wire. A key is a wire's number, a Qiskit qubit or a Cirq qubit."""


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
    optimization_level: int | None = None
    layout: Layout | None = None
    pass_manager: Any = None
    options: Any = None
    line_qubits_are_physical: bool = False
    """A circuit on `cirq.LineQubit`s runs on the qubits of those numbers, if it fits there."""
    on_submit: Callable[[str], object] | None = None
    """Is told the id of each job of a device, before the call waits for it."""
    waits_if_held_up: bool = True
    """Else a job that the service will not start for now is an error, which names it."""
    warned: set[str] = field(default_factory=set, repr=False, compare=False)
    """The topics that this call has warned of, so that a sweep or a batch warns once."""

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
        self._check_compiler_keywords()

    def is_first(self, topic: str) -> bool:
        """Whether this call has yet to warn of the topic. From now on it has."""
        first = topic not in self.warned
        self.warned.add(topic)
        return first

    def warn_once(self, message: str) -> None:
        if self.is_first(message):
            SourceMap().warn(message)

    def _check_compiler_keywords(self) -> None:
        if (level := self.optimization_level) is not None:
            if not _is_integer(level) or level not in range(4):
                raise SourceError(f"optimization_level must be 0, 1, 2 or 3, not {level!r}")
            object.__setattr__(self, "optimization_level", int(level))
        if self.layout is not None:
            object.__setattr__(self, "layout", _checked_layout(self.layout))
        if self.pass_manager is None:
            return
        if not hasattr(self.pass_manager, "to_flow_controller"):
            raise SourceError(
                f"pass_manager= takes a Qiskit PassManager, not {type(self.pass_manager).__name__}"
            )
        for name in ("optimization_level", "layout"):
            if getattr(self, name) is not None:
                raise SourceError(
                    f"pass_manager= runs in place of the passes that {name}= would set",
                    hint=f"leave out {name}=, and build it into the pass manager",
                )

    def for_job(self, *path: int) -> Settings:
        """With a seed of its own, for one of the jobs that a sampler or an estimator runs."""
        return self if self.seed is None else replace(self, seed=derived_seed(self.seed, *path))

    def _keep_integer(self, name: str, least: int) -> None:
        value = getattr(self, name)
        if not _is_integer(value) or int(value) < least:
            raise SourceError(f"{name} must be an integer, {least} or more, not {value!r}")
        object.__setattr__(self, name, int(value))


def _is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _checked_layout(layout: Any) -> Layout:
    """A copy of the layout, with what can be checked without the circuit and the device."""
    if hasattr(layout, "get_virtual_bits"):  # Qiskit's own Layout
        layout = layout.get_virtual_bits()
    ordered = isinstance(layout, Iterable) and not isinstance(layout, str | bytes | Set)
    if not ordered or getattr(layout, "ndim", 1) != 1:
        raise SourceError(
            f"layout= takes a list of physical qubits or a mapping, not {type(layout).__name__}",
            hint="give the physical qubit of each wire, as in layout=[2, 3]",
        )
    qubits: dict[int, None] = {}
    for qubit in layout.values() if isinstance(layout, Mapping) else layout:
        if not _is_integer(qubit) or qubit < 0:
            raise SourceError(
                f"a physical qubit is a number, 0 or more, and the layout has {quoted(repr(qubit))}"
            )
        if qubit in qubits:
            raise SourceError(f"the layout repeats the physical qubit {qubit}")
        qubits[int(qubit)] = None
    return dict(zip(layout, qubits, strict=True)) if isinstance(layout, Mapping) else tuple(qubits)


def check_timeout(timeout: object) -> None:
    if timeout is not None and not (isinstance(timeout, Real) and float(timeout) >= 0):
        raise SourceError(f"timeout must be a number of seconds, 0 or more, not {timeout!r}")


def derived_seed(seed: int | None, *path: int, bits: int = 62) -> int:
    """A seed for one part of a run, far from all others: Aer gives shot i the seed plus i."""
    state = np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)
    return int(state[0]) >> (64 - bits)
