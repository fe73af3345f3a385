"""Lowers a module for the cheapest of Aer's exact methods, or refuses it if none can hold it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from qbridge.errors import UnsupportedError
from qbridge.execution import memory
from qbridge.execution.simulators.aer.costs import MPS, Costs, bytes_needed
from qbridge.execution.simulators.aer.lowering import aer_name, lowered, runs_under
from qbridge.execution.simulators.aer.noise.basis import (
    in_labelled_clifford_gates,
    lowered_into_basis,
)
from qbridge.execution.simulators.aer.noise.labels import Labelled
from qbridge.execution.simulators.aer.noise.models import part_in_use, relaxes_delays
from qbridge.execution.simulators.aer.printing.recording import Script, recording
from qbridge.execution.simulators.analysis.channels import pauli_terms
from qbridge.execution.simulators.analysis.clifford import in_clifford_gates
from qbridge.execution.simulators.analysis.profile import Profile, profile_of
from qbridge.execution.simulators.analysis.pruning import in_light_cone, without_idle_steps
from qbridge.ir.instructions import Block, Delay, Noise, Print, While
from qbridge.ir.module import Module
from qbridge.ir.walk import walk
from qbridge.passes.losses.declarations import NOISY_SIMULATOR, SIMULATOR
from qbridge.passes.losses.reporting import without_losses

# In microseconds: a saving that is not worth an estimate of entanglement, or of a model's errors.
_NEGLIGIBLE = 3000
_ESTIMATING_AN_INSTRUCTION = 5
_STABILIZER_ERRORS = {"id", "x", "y", "z", "pauli", "reset"}


class Choice(NamedTuple):
    module: Module
    """Lowered for the method."""
    profile: Profile
    method: str
    costs: Costs
    model: Any
    """The NoiseModel, with only its errors on the qubits and gates in use; or None."""
    script: Script


def choose_method(
    module: Module, shots: int, options: Mapping[str, Any], available: int, *, pruned: bool = False
) -> Choice:
    """`options` are those of an AerSimulator, and may name the method.

    With `pruned`, only the measured bits matter, and not the final state.
    """
    method, model = options.get("method") or "automatic", options.get("noise_model")
    if method != "automatic":
        choice = _lowered_for(method, module, shots, model, pruned)
        return _for_stabilizers(choice) if method == "stabilizer" else choice
    # Once, though the module may be lowered twice.
    module = without_losses(module, SIMULATOR if model is None else NOISY_SIMULATOR, "Aer")
    general = _lowered_for(method, module, shots, model, pruned)
    choice = _cheapest(general, available)
    if all(map(runs_under(choice.method), choice.profile.gates)):
        return choice
    return _lowered_for(choice.method, module, shots, model, pruned)


def _lowered_for(method: str, module: Module, shots: int, model: Any, pruned: bool) -> Choice:
    if model is None:
        general = method in ("automatic", "stabilizer")
        module = lowered(module, runs_under("statevector" if general else method))
    else:
        module = lowered_into_basis(module, model, method)
    module, script = recording(module)
    body = in_light_cone(module.body) if pruned and not script else module.body
    if model is None:
        body = without_idle_steps(body)
    profile = profile_of(body)
    if model is not None:
        names = {
            gate.name if isinstance(gate, Labelled) else aer_name(gate) for gate in profile.gates
        }
        model = part_in_use(model, profile.qubits, names)
    costs = Costs(body, profile, shots, model)
    return Choice(replace(module, body=body), profile, method, costs, model, script)


def _cheapest(general: Choice, available: int) -> Choice:
    costs, profile = general.costs, general.profile
    times: dict[str, float] = {}

    def consider(method: str) -> None:
        if memory.fits(costs.bytes(method), available):
            times[method] = costs.microseconds(method)

    def could_win(method: str) -> bool:
        least = costs.least_microseconds(method) + _NEGLIGIBLE
        return all(time > least for time in times.values())

    # A printed state is that of one shot, which a density matrix does not have.
    if costs.shots_apart("statevector") and Print not in profile.kinds:
        consider("density_matrix")
    if could_win("statevector"):
        consider("statevector")
    clifford = None
    if costs.by_frames or could_win("stabilizer"):
        try:
            clifford = _for_stabilizers(general)
        except UnsupportedError:
            pass
        else:
            consider("stabilizer")
    if could_win(MPS) and all(
        t > profile.size * _ESTIMATING_AN_INSTRUCTION for t in times.values()
    ):
        consider(MPS)
    if not times:
        width = len(profile.qubits)
        kind = "stabilizer state" if clifford else "statevector"
        memory.require(
            bytes_needed("stabilizer" if clifford else "statevector", width),
            available,
            f"a {kind} of {width:,} qubits",
            f"a matrix product state may need {memory.spelled(costs.bytes(MPS))}; "
            f"if the circuit entangles little, try method='{MPS}'",
        )
    method = min(times, key=times.__getitem__)
    return clifford if clifford and method == "stabilizer" else general._replace(method=method)


def _for_stabilizers(choice: Choice) -> Choice:
    """Or an UnsupportedError at what the stabilizer method cannot simulate."""
    body, model, kinds = choice.module.body, choice.model, choice.profile.kinds
    rewritten = in_clifford_gates(body) if model is None else in_labelled_clifford_gates(body)
    if not kinds.isdisjoint({Noise, While}):
        _refuse_other_noise(body, model)
    relaxing = model is not None and Delay in kinds and relaxes_delays(model)
    if relaxing or not choice.costs.error_instructions <= _STABILIZER_ERRORS:
        raise UnsupportedError("the stabilizer method cannot simulate this noise model")
    profile = replace(profile_of(rewritten), qubits=choice.profile.qubits)
    module = replace(choice.module, body=rewritten)
    return choice._replace(module=module, profile=profile, method="stabilizer")


def _refuse_other_noise(body: Block, model: Any) -> None:
    for each in walk(body):
        if isinstance(each, Noise) and pauli_terms(each.channel) is None:
            raise UnsupportedError("the stabilizer method takes only Pauli noise", at=each.at)
        if isinstance(each, While) and (model is not None or Noise in map(type, walk(each.body))):
            raise UnsupportedError(
                "the stabilizer method would give every iteration of this loop the same noise",
                hint="leave out method=, or unroll the loop with max_iterations=N",
                at=each.at,
            )
