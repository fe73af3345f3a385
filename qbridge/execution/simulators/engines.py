"""The optional engines, the choice of the fastest, and their rows for the table of backends."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from typing import Any, NamedTuple

from qiskit_aer import AerSimulator

from qbridge.errors import (
    BackendError,
    LimitError,
    SourceError,
    UnsupportedError,
    install_hint,
    quoted,
)
from qbridge.execution.interface import Backend, Listing, Provider
from qbridge.execution.parameters import Point
from qbridge.execution.settings import Settings
from qbridge.execution.simulators.aer import experiment as aer
from qbridge.execution.simulators.aer.backend import AerBackend
from qbridge.execution.simulators.experiment import Experiment
from qbridge.execution.simulators.staging import Staged, with_prints_deferred
from qbridge.execution.simulators.stim import experiment as stim
from qbridge.frameworks.lazy_types import is_instance
from qbridge.ir.instructions import Print
from qbridge.ir.module import Module
from qbridge.passes.analysis.survey import survey
from qbridge.passes.losses.declarations import NOISY_SIMULATOR, SIMULATOR
from qbridge.passes.losses.reporting import without_losses

_FASTEST = "fastest"
# Less than this cannot be won back through Cirq's objects, so Cirq is not even imported.
_LEAST_SECONDS_FOR_QSIM = 0.02


class _Engine(NamedTuple):
    title: str
    package: str
    method: str
    prepare: Callable[[Module, Sequence[Point], int, Mapping[str, Any]], Experiment]

    def is_installed(self) -> bool:
        try:
            return find_spec(self.package) is not None
        except (ImportError, ValueError):
            return False

    def has_method(self, method: str | None) -> bool:
        return method in (None, "automatic", self.method)


def _prepare_for_qsim(*arguments: Any) -> Experiment:
    # It imports Cirq, which takes seconds.
    from qbridge.execution.simulators.cirq import qsim

    return qsim.prepare(*arguments)


_ENGINES = {
    "stim": _Engine("Stim", "stim", "stabilizer", stim.prepare),
    "qsim": _Engine("qsim", "qsimcirq", "statevector", _prepare_for_qsim),
}


class _NamedEngine(AerBackend):
    """It shares with Aer the meaning of `noise=`: a model, or a device to imitate."""

    def __init__(self, name: str, settings: Settings) -> None:
        super().__init__(AerSimulator(), settings)
        self._engine = engine = _ENGINES[name]
        if not engine.has_method(settings.method):
            raise SourceError(
                f"{engine.title} has only the method {quoted(engine.method)}",
                hint="leave out method=",
            )

    def stage(self, module: Module) -> Staged:
        return with_prints_deferred(super().stage(module), self._engine.title)

    def experiment(self, module: Module, points: Sequence[Point]) -> Experiment:
        return self._engine.prepare(module, points, self.settings.shots, self.options_for(module))


class _Fastest(AerBackend):
    def experiment(self, module: Module, points: Sequence[Point]) -> Experiment:
        options, shots = self.options_for(module), self.settings.shots
        keeps = SIMULATOR if options["noise_model"] is None else NOISY_SIMULATOR
        module = without_losses(module, keeps, "a simulator")
        # Only Aer prints in the middle of a shot.
        prints = survey(module.body).has(Print)

        def attempt(engine: _Engine) -> Experiment | None:
            if prints or not engine.is_installed() or not engine.has_method(self.settings.method):
                return None
            try:
                return engine.prepare(module, points, shots, options)
            except (UnsupportedError, LimitError):
                return None

        # Where Stim can run a circuit at all, no other engine comes near it.
        if on_stim := attempt(_ENGINES["stim"]):
            return on_stim
        try:
            on_aer = aer.prepare(module, points, shots, options)
        except LimitError:
            # In single precision, one more qubit fits.
            if on_qsim := attempt(_ENGINES["qsim"]):
                return on_qsim
            raise
        on_qsim = attempt(_ENGINES["qsim"]) if on_aer.seconds > _LEAST_SECONDS_FOR_QSIM else None
        return on_qsim if on_qsim and on_qsim.seconds < on_aer.seconds else on_aer


def _installed(name: str) -> str:
    if name != _FASTEST and not _ENGINES[name].is_installed():
        raise BackendError(
            f"the backend {quoted(name)} needs the package {_ENGINES[name].package}",
            hint=install_hint(name),
        )
    return name


def _open(name: str, settings: Settings) -> Backend:
    return _Fastest(AerSimulator(), settings) if name == _FASTEST else _NamedEngine(name, settings)


def _listings() -> list[Listing]:
    ready = {name: engine.is_installed() for name, engine in _ENGINES.items()} | {_FASTEST: True}
    return [
        Listing(name, None, "simulator", "ready" if is_ready else "not installed")
        for name, is_ready in ready.items()
    ]


def _open_sampler(sampler: Any, settings: Settings) -> Backend:
    # It imports Cirq, which takes seconds.
    from qbridge.execution.simulators.cirq.backend import SamplerBackend

    return SamplerBackend(sampler, settings)


_NAMES = [*_ENGINES, _FASTEST]
PROVIDER = Provider(
    claims=lambda backend: isinstance(backend, str) and backend in _NAMES,
    open=_open,
    look_up=_installed,
    names=_NAMES,
    listings=_listings,
)
SAMPLER_PROVIDER = Provider(
    claims=lambda backend: is_instance(backend, "cirq", "Sampler"), open=_open_sampler
)
