"""A circuit with the points to run it at, and the steps that every backend's run starts with."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from qbridge.errors import LimitError, UnsupportedError, counted
from qbridge.execution import memory
from qbridge.execution.parameters import Point, bound, bytes_a_point, restricted
from qbridge.execution.result import Result
from qbridge.execution.shots.epilogue import split_epilogue
from qbridge.execution.shots.readout import Readout, keeping, measured, readout_of
from qbridge.interpreter_settings import headroom
from qbridge.ir.angles import Formula
from qbridge.ir.instructions import Apply
from qbridge.ir.module import Module
from qbridge.ir.walk import bind, walk
from qbridge.passes.analysis.instruction_counts import check_one_shot
from qbridge.passes.analysis.survey import bits_used
from qbridge.passes.control.loop_bounds import bound_loops

T = TypeVar("T")

# In a bound module, and in the circuit that is made from it.
_BYTES_AN_INSTRUCTION = 500


class Answer(NamedTuple):
    """The results of one sweep."""

    results: list[Result]
    as_list: bool

    @property
    def as_asked(self) -> Result | list[Result]:
        return self.results if self.as_list else self.results[0]


class Sweep(NamedTuple):
    module: Module
    points: Sequence[Point] = ({},)
    as_list: bool = True
    """Else there is one point, and the user is given its Result alone."""
    cirq_circuit: Any = None
    """What `module` was read from, if that is a Cirq circuit. Cirq's noise models and samplers go
    by its own moments, gates and qubits."""

    @contextmanager
    def working(self) -> Iterator[None]:
        with (
            self.module.sources.locating(),
            memory.exhaustion_as_error(),
            headroom(self.module.limits),
        ):
            yield

    def require_room_for(self, shots: int) -> None:
        """Refuse results that cannot fit."""
        module, count = self.module, len(self.points)
        each = bytes_a_point(len(module.parameters), shots, module.num_bits or module.num_qubits)
        what = f"a result of {count * shots:,} shots"
        if count > 1:
            what += f" at {counted(count, 'point')}"
        memory.require(count * each, memory.machine_memory(), what, "ask for fewer shots or points")

    def prepared(
        self,
        prepare: Callable[[Module, Sequence[Point]], T],
        *,
        together: bool = True,
        measuring: bool = True,
    ) -> list[tuple[T, Sequence[Point]]]:
        """Prepared once with its symbols free where that can be done, else once for each point.

        With `measuring`, a circuit that measures nothing is measured at its end.
        """
        with self.working():
            points = [restricted(self.module, point) for point in self.points]
            size = check_one_shot(self.module)
            module = measured(self.module) if measuring else self.module
            if together and points[1:]:
                _check_formulas(module, points)
                try:
                    return [(prepare(module, points), points)]
                except (UnsupportedError, LimitError):
                    # With values, its angles may turn out to be Clifford.
                    pass
            if points[1:]:
                memory.require(
                    len(points) * size * _BYTES_AN_INSTRUCTION,
                    memory.machine_memory(),
                    f"a circuit for each of {len(points):,} points",
                    "run the sweep in parts",
                )
            return [(prepare(bound(module, point), [point]), [point]) for point in points]


def _check_formulas(module: Module, points: Sequence[Point]) -> None:
    """A device would be sent a point at which an angle has no value."""
    calls = [each for each in walk(module.body) if isinstance(each, Apply)]
    formulas = {each.parameters: each for each in calls if Formula in map(type, each.parameters)}
    distinct = tuple(formulas.values())
    for point in points:
        bind(distinct, point)


def split_off_readout(module: Module, max_iterations: int | None) -> tuple[Module, Readout]:
    """What a backend has to run, and what is done with its bits afterwards."""
    readout = readout_of(module)
    body, epilogue = split_epilogue(module.body)
    module, flag = replace(module, body=body), None
    if max_iterations is not None:
        module, flag = bound_loops(module, max_iterations)
    needed = set.union(*bits_used(epilogue), () if flag is None else [flag])
    return keeping(module, needed), replace(readout, bound_flag=flag, epilogue=epilogue)
