"""IBM's devices as a backend: choosing one, and packing circuits into jobs of its Sampler."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import Any

from qbridge.errors import SourceError, UnsupportedError
from qbridge.execution.devices.compiling.lowering import lowered_for
from qbridge.execution.devices.device import Device, Pub, takes_symbols
from qbridge.execution.devices.ibm import account, sessions, submission
from qbridge.execution.devices.ibm.estimator import default_shots, estimator_pubs, precision_for
from qbridge.execution.devices.ibm.job import IbmJob, retrieve
from qbridge.execution.devices.ibm.limits import Usage, packed, usage_of
from qbridge.execution.devices.ibm.runtime import PACKAGE, runtime
from qbridge.execution.devices.job import DeviceJob
from qbridge.execution.devices.stored import METADATA_KEY, to_text
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.estimation.estimation import Estimation
from qbridge.execution.estimation.grouping import grouped
from qbridge.execution.estimation.sampling import sampled_estimates
from qbridge.execution.interface import Provider
from qbridge.execution.parameters import bound
from qbridge.execution.settings import Settings
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.lazy_types import is_instance
from qbridge.interpreter_settings import headroom
from qbridge.ir.instructions import If, Measure
from qbridge.ir.walk import walk
from qbridge.limits import Limits

_LEAST_BUSY = "least_busy"
_NOT_WITH_BRANCHES = (
    "dynamical_decoupling.enable",
    "twirling.enable_gates",
    "twirling.enable_measure",
)


class IbmDevice(Device):
    """An `IBMBackend`, a `Session` or `Batch` on one, or "least_busy"."""

    def __init__(self, backend: Any, settings: Settings) -> None:
        self._session = backend if sessions.is_session(backend) else None
        super().__init__(sessions.device_of(backend) if self._session else backend, settings)
        self._least_busy: dict[tuple[int, bool], Any] = {}

    def device_for(self, sweeps: Sequence[Sweep]) -> Any:
        """For "least_busy", a device that can run all these circuits."""
        if self._device != _LEAST_BUSY:
            return self._device
        if (session := sessions.open_session()) is not None:
            return account.with_target(sessions.device_of(session))
        qubits, branches = 1, False
        for sweep in sweeps:
            with sweep.working():
                module = bound(sweep.module, sweep.points[0] if sweep.points else {})
                module = lowered_for(module, self.settings).module
            qubits = max(qubits, module.num_qubits)
            branches |= If in map(type, module.body)
        layout = self.settings.layout or ()
        places = layout.values() if isinstance(layout, Mapping) else layout
        needs = max(qubits, max(places, default=0) + 1), branches
        if needs not in self._least_busy:
            device = account.least_busy(needs[0], branches=branches)
            self._least_busy[needs] = account.with_target(device)
        return self._least_busy[needs]

    def start(self, primitive: str, device: Any, run: Callable[[Any], Any]) -> IbmJob:
        """A job of IBM's "Sampler" or "Estimator", which `run` is handed to start."""
        session = self._session or sessions.session_to_join(device)
        return submission.submit(primitive, device, session, self.settings, run)

    def estimate(self, estimations: Sequence[Estimation], *, with_shots: bool) -> list[Estimate]:
        """By IBM's Estimator, in one job."""
        settings, sweeps = self.settings, [each.sweep for each in estimations]
        options = submission.checked_options("Estimator", settings.options)
        if any(_measures(sweep) for sweep in sweeps):
            self._fall_back_on_the_sampler()
            return super().estimate(estimations, with_shots=with_shots)
        device = self.device_for(sweeps)
        shots = settings.shots if with_shots else default_shots(options)
        pubs: list[Any] = []
        usage, constants = Usage(), {}
        for number, each in enumerate(estimations):
            if not each.weights or not any(paulis.wires for paulis in each.paulis):
                # It needs no job.
                [constants[number]] = sampled_estimates([each], self.run)
                continue
            circuits = each.sweep.prepared(
                lambda module, _: self.compile(module, device),
                together=takes_symbols(device),
                measuring=False,
            )
            pubs += estimator_pubs(each, number, circuits)
            executions = shots * len(grouped(each.paulis))
            for compiled, points in circuits:
                usage += usage_of(compiled.circuit, executions * len(points), device)
        usage.check()
        found: list[Estimate] = []
        if pubs:
            precision = precision_for(shots) if with_shots else None
            job = self.start("Estimator", device, lambda made: made.run(pubs, precision=precision))
            self.announce(job)
            found = job.estimates(settings.timeout)
        return [constants.get(number) or found.pop(0) for number in range(len(estimations))]

    def _fall_back_on_the_sampler(self) -> None:
        cause = "IBM's Estimator takes no circuit that measures before its end"
        if self.settings.options:
            raise UnsupportedError(cause, hint="leave out options=, to have it sampled as it is")
        self.settings.warn_once(f"{cause}, so this one is sampled, with no error mitigation")

    def check_options(self) -> None:
        options = submission.checked_options("Sampler", self.settings.options)
        if options.execution.meas_type != "classified":
            raise SourceError(
                "a Result holds bits, so the option 'execution.meas_type' must be 'classified'",
                hint="for IQ data, give the circuit of compile_for to IBM's Sampler yourself",
            )
        if options.default_shots not in (type(options)().default_shots, self.settings.shots):
            raise SourceError(
                "the option 'default_shots' would have no effect", hint="pass shots= instead"
            )

    def check_program(self, pubs: Sequence[Pub], device: Any) -> None:
        self._usage(pubs, device).check()
        if self.settings.options and any(pub.circuit.has_control_flow_op() for pub in pubs):
            options = submission.checked_options("Sampler", self.settings.options)
            if name := next(
                (each for each in _NOT_WITH_BRANCHES if attrgetter(each)(options)), None
            ):
                raise UnsupportedError(
                    f"IBM's Sampler cannot apply the option '{name}' to a circuit with branches",
                    hint="leave it out for this circuit",
                )

    def grouped(self, programs: Sequence[Sequence[Pub]], device: Any) -> list[list[Pub]]:
        """As few jobs as the limits allow, since IBM takes only five a minute."""
        jobs = packed([self._usage(pubs, device) for pubs in programs])
        return [[pub for index in job for pub in programs[index]] for job in jobs]

    def send(self, pubs: Sequence[Pub], device: Any) -> DeviceJob:
        sent = []
        with headroom(Limits()):
            for pub in pubs:
                circuit = pub.circuit.copy()
                circuit.metadata = {METADATA_KEY: to_text(pub.stored)}
                sent.append((circuit, pub.values))
        shots = self.settings.shots
        return self.start("Sampler", device, lambda sampler: sampler.run(sent, shots=shots))

    def _usage(self, pubs: Sequence[Pub], device: Any) -> Usage:
        shots = self.settings.shots
        each = [usage_of(pub.circuit, shots * len(pub.stored.points), device) for pub in pubs]
        return sum(each, Usage())


def _measures(sweep: Sweep) -> bool:
    return Measure in map(type, walk(sweep.module.body))


def _claims(backend: Any) -> bool:
    if isinstance(backend, str):
        return backend == _LEAST_BUSY or backend.startswith("ibm_")
    return is_instance(backend, PACKAGE, "IBMBackend") or sessions.is_session(backend)


def _look_up(name: str) -> Any:
    runtime()
    if name == _LEAST_BUSY:
        return name
    # The session's own object has its account, and its choice of fractional gates.
    if (session := sessions.open_session()) is not None and session.backend() == name:
        return sessions.device_of(session)
    return account.device_named(name)


def _prepare(backend: Any) -> Any:
    runtime()
    if backend != _LEAST_BUSY:
        account.with_target(
            sessions.device_of(backend) if sessions.is_session(backend) else backend
        )
    return backend


PROVIDER = Provider(
    claims=_claims,
    open=IbmDevice,
    look_up=_look_up,
    prepare=_prepare,
    names=[_LEAST_BUSY],
    listings=account.listings,
    service="ibm",
    retrieve=retrieve,
)
