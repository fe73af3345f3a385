"""The work of `run --exact`, `state` and `estimate`, which the cell magics share."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import click

from qbridge.api.arguments.forms import to_module
from qbridge.api.estimating import question
from qbridge.api.exporting import working_on
from qbridge.api.observables import Wires
from qbridge.api.program import Program
from qbridge.cli.kets import Kets
from qbridge.errors import SourceError, printable
from qbridge.execution import backends
from qbridge.execution.estimation.estimate import Estimate, with_error
from qbridge.execution.estimation.estimation import DEFAULT_SHOTS
from qbridge.execution.exact.probabilities import Probabilities, probabilities_of
from qbridge.execution.exact.tracing import snapshots
from qbridge.execution.parameters import as_points, bound, restricted
from qbridge.execution.settings import Settings
from qbridge.execution.shots.histogram import text_bars
from qbridge.execution.simulators.aer.backend import AerBackend
from qbridge.execution.sweep import Sweep

_LONGEST_NAME = 60


def exact_outcomes(program: Program, keywords: Mapping[str, Any]) -> Probabilities:
    """The distribution that `run` would sample with these keywords."""
    settings = Settings(**{name: keywords[name] for name in keywords.keys() - {"parameters"}})
    backend = None if backends.is_remote(settings.backend) else backends.open_backend(settings)
    if not isinstance(backend, AerBackend):
        raise SourceError("a device has no exact probabilities", hint="leave out --exact")
    module = to_module(program)
    points, _ = as_points(keywords["parameters"], module.parameters)
    return probabilities_of(Sweep(module, points), backend)[0]


def probability_report(found: Probabilities, block: str, columns: int | None) -> list[str]:
    rest = [f"  (left unexplored in loops: {found.unexplored:.2g})"] if found.unexplored else []
    return [found._caption, *text_bars(found, block, columns), *rest]


def state_lines(
    program: Program, parameters: Any, *, trace: bool, as_json: bool = False
) -> Iterator[str]:
    """Lines are given as they are computed, so a trace shows all that comes before an error."""
    module = to_module(program)
    with working_on(module):
        [point], _ = as_points(parameters, module.parameters)
        kets = Kets(module)
        found = snapshots(bound(module, restricted(module, point)), each_line=trace)
        for number, snapshot in enumerate(found):
            if as_json:
                yield json.dumps(kets.as_json(snapshot))
                continue
            if not number:
                yield kets.caption
            if trace:
                yield click.style(kets.heading(snapshot), bold=True)
            yield from kets.lines(snapshot)


def estimated(
    program: Program,
    observables: Any,
    keywords: Mapping[str, Any],
    on_submit: Callable[[str], object],
) -> Estimate:
    """As `qbridge.estimate`, but `on_submit` is told a job's id before the wait."""
    own = {name: keywords[name] for name in keywords.keys() - {"parameters"}}
    own["shots"] = keywords["shots"] or DEFAULT_SHOTS
    settings = Settings(**own, on_submit=on_submit, waits_if_held_up=own["timeout"] is not None)
    estimation = question(Wires(program), observables, keywords["parameters"])
    backend = backends.open_backend(settings)
    return backend.estimate([estimation], with_shots=keywords["shots"] is not None)[0]


def estimate_lines(names: list[str], estimate: Estimate) -> list[str]:
    """A line for each observable."""
    shown = [printable(" ".join(name.split())) for name in names]
    shown = [name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "..." for name in shown]
    width = max(map(len, shown))
    return [
        f"  {name:<{width}}  {with_error(value, error)}"
        for name, value, error in zip(
            shown, estimate.values.flat, estimate.errors.flat, strict=True
        )
    ]


def estimate_json(estimate: Estimate) -> dict[str, Any]:
    """JSON has no NaN, so an unknown error is null."""
    errors = estimate.errors.astype(object)
    errors[~(estimate.errors < math.inf)] = None
    job = {"job": estimate.job_id} if estimate.job_id else {}
    return {**job, "values": estimate.values.tolist(), "errors": errors.tolist()}
