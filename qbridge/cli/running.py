"""The work of `run`, `estimate`, `job` and `backends`."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import click
import numpy as np

from qbridge.api.program import Program
from qbridge.api.running import retrieve, run, submit
from qbridge.api.writing.text import replace_file
from qbridge.cli import files
from qbridge.cli.exact import (
    estimate_json,
    estimate_lines,
    estimated,
    exact_outcomes,
    probability_report,
)
from qbridge.cli.options import run_keywords
from qbridge.cli.report import json_report, text_report
from qbridge.cli.terminal import (
    can_show,
    display_name,
    progress,
    say,
    show_error,
    simulating,
    terminal_width,
)
from qbridge.errors import QBridgeError, counted, printable
from qbridge.execution import backends
from qbridge.execution.devices.ibm.runtime import runtime
from qbridge.execution.devices.job import DeviceJob
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.exact.probabilities import Probabilities
from qbridge.execution.jobs import Job
from qbridge.execution.result import Result
from qbridge.execution.shots.histogram import picture


def run_files(inputs: Sequence[str], given: Mapping[str, Any]) -> bool:
    """Whether all ran. A file that fails does not stop the others."""
    results: dict[str, Result | Probabilities] = {}
    programs: dict[str, Program] = {}
    names = {file: display_name(file) for file in inputs}
    for file, name in names.items():
        try:
            with progress("reading", file):
                programs[name] = files.read_program(file, given)
        except QBridgeError as error:
            show_error(error, name)
    if programs and not backends.is_remote(given["backend"]):
        # A wrong name is no fault of any file.
        with progress("loading the backend"):
            backends.resolve(given["backend"])
    for name, program in programs.items():
        try:
            keywords = _keywords_for(program, programs, given)
            result = (_exactly if given["exact"] else _run)(name, program, keywords)
        except QBridgeError as error:
            show_error(error, name)
            continue
        where = {"file": name, "backend": given["backend"]}
        _show(result, name, where, given, apart=bool(results))
        results[name] = result
    _plot(results, given)
    return len(results) == len(names)


def estimate_file(file: str, given: Mapping[str, Any]) -> None:
    name, backend, texts = display_name(file), given["backend"], list(given["observables"])
    with progress("reading", file):
        program = files.read_program(file, given)
    waiting = progress if backends.is_remote(backend) else simulating
    with waiting(f"estimating {name}"):
        keywords = run_keywords(given) | {"shots": given["shots"]}
        found = estimated(program, texts, keywords, lambda job_id: _tell_of_job(name, job_id))
    where = {"file": name, "backend": backend, "observables": texts}
    shots = f", {counted(given['shots'], 'shot')} for each group of terms" if given["shots"] else ""
    _show_estimate(found, f"{name} on {backend}{shots}", texts, where, given)


def follow_job(job_id: str, given: Mapping[str, Any]) -> None:
    with progress("finding the job"):
        job = retrieve(job_id)
    if given["cancel"]:
        job.cancel()
    if given["cancel"] or given["status"]:
        status = job.status()
        say(json.dumps({"job": job.id, "status": status}) if given["as_json"] else status)
        return
    answer = _wait_for(job, given["timeout"])
    parts = answer if isinstance(answer, list) else [answer]
    if estimates := [each for each in parts if isinstance(each, Estimate)]:
        for each in estimates:
            labels = [str(list(index)) for index in np.ndindex(each.values.shape)]
            _show_estimate(each, f"job {job.id}", labels, {}, given)
        return
    found = _flattened(answer)
    titles = [f"job {job.id}" + (f", result {i}" if found[1:] else "") for i in range(len(found))]
    for number, (title, result) in enumerate(zip(titles, found, strict=True)):
        _show(result, title, {"job": job.id}, given, apart=number > 0)
    _plot(dict(zip(titles, found, strict=True)), given)


def list_backends(services: Sequence[str], *, as_json: bool) -> None:
    with progress("listing backends"):
        listings = [line for each in (None, *services) for line in backends.list_backends(each)]
    if as_json:
        say(json.dumps([listing._asdict() for listing in listings], indent=2))
        return
    rows = [["name", "qubits", "kind", "status"]]
    rows += [[printable(str(cell or "")) for cell in listing] for listing in listings]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        line = "  ".join(map(str.ljust, row, widths)).rstrip()
        say(click.style(line, bold=True) if row is rows[0] else line)
    try:
        runtime()
    except QBridgeError as unusable:
        say(f"\n{printable(unusable.message)}: {unusable.hint}", err=True)


def _keywords_for(
    program: Program, programs: Mapping[str, Program], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Without the parameters that only other files have."""
    keywords = run_keywords(given)
    foreign = {name for each in programs.values() for name in each.parameters}
    foreign -= set(program.parameters)
    values = {k: v for k, v in (keywords["parameters"] or {}).items() if k not in foreign}
    return keywords | {"parameters": values or None}


def _run(name: str, program: Program, keywords: dict[str, Any]) -> Result:
    if not backends.is_remote(keywords["backend"]):
        with simulating(f"running {name}"):
            return _flattened(run(program, **keywords))[0]
    timeout = keywords.pop("timeout")
    with progress(f"submitting {name}"):
        job = submit(program, **keywords)
    _tell_of_job(name, job.id)
    return _flattened(_wait_for(job, timeout))[0]


def _exactly(name: str, program: Program, keywords: dict[str, Any]) -> Probabilities:
    with progress(f"computing {name}"):
        return exact_outcomes(program, keywords)


def _tell_of_job(name: str, job_id: str) -> None:
    say(f"{printable(name)}: submitted; fetch it at any time with: qbridge job {job_id}", err=True)


def _wait_for(job: Job, timeout: float | None) -> Any:
    with progress(f"waiting for job {job.id}"):
        if timeout is None and isinstance(job._work, DeviceJob):
            job._work.give_up_if_held_up()
        return job.result(timeout)


def _flattened(answer: Any) -> list[Result]:
    if isinstance(answer, Result):
        return [answer]
    return [result for part in answer for result in _flattened(part)]


def _show(
    result: Result | Probabilities,
    title: str,
    where: dict[str, str],
    given: Mapping[str, Any],
    *,
    apart: bool,
) -> None:
    if isinstance(result, Probabilities):
        _show_probabilities(result, title, where, given, apart=apart)
        return
    if given["as_json"]:
        qubits = {"physical_qubits": result.physical_qubits} if result.physical_qubits else {}
        say(json.dumps(where | qubits | json_report(result)))
        return
    backend = f" on {where['backend']}" if "backend" in where else ""
    if where.get("backend") == "fastest":
        backend = f" on {result.engine} ({result.method})"
    values = "".join(f", {name} = {value:g}" for name, value in result.parameters.items())
    heading = printable(f"{title}: {counted(result.shots, 'shot')}{backend}{values}")
    say("\n" * apart + click.style(heading, bold=True))
    if result.physical_qubits:
        say(f"physical qubits: {', '.join(map(str, result.physical_qubits))}")
    say("\n".join(text_report(result, _block(), terminal_width())))


def _show_probabilities(
    found: Probabilities,
    title: str,
    where: dict[str, str],
    given: Mapping[str, Any],
    *,
    apart: bool,
) -> None:
    if given["as_json"]:
        say(json.dumps({**where, "probabilities": found, "unexplored": found.unexplored}))
        return
    heading = printable(f"{title}: exact probabilities on {where['backend']}")
    say("\n" * apart + click.style(heading, bold=True))
    say("\n".join(probability_report(found, _block(), terminal_width())))


def _show_estimate(
    found: Estimate, title: str, labels: list[str], where: dict[str, Any], given: Mapping[str, Any]
) -> None:
    if given["as_json"]:
        say(json.dumps(where | estimate_json(found)))
        return
    say(click.style(printable(title), bold=True))
    text = "\n".join(estimate_lines(labels, found))
    say(text if can_show("±") else text.replace("±", "+/-"))


def _block() -> str:
    return "█" if can_show("█") else "#"


def _plot(results: Mapping[str, Result | Probabilities], given: Mapping[str, Any]) -> None:
    if (path := given["plot"]) and results:
        histograms = {title: result._histogram for title, result in results.items()}
        replace_file(path, picture(histograms, path.suffix.lower()[1:]))
