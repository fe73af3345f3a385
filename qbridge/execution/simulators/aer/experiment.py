"""A module made ready for Aer: lowered, given a method, and assembled."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qbridge.errors import UnsupportedError
from qbridge.execution.parameters import Point
from qbridge.execution.simulators import memory
from qbridge.execution.simulators.aer.assembly import Assembly
from qbridge.execution.simulators.aer.basis import lowered_into_basis
from qbridge.execution.simulators.aer.loops import first_endless_loop, with_long_searches_folded
from qbridge.execution.simulators.aer.lowering import lowered, runs_under
from qbridge.execution.simulators.aer.methods import branching_pays, bytes_needed, general_method
from qbridge.execution.simulators.aer.noise import (
    drawn_in_each_pass,
    is_pauli_noise,
    pauli_terms,
    with_one_record_a_bit,
)
from qbridge.execution.simulators.aer.print_sizes import check_printed_lines, check_printed_qubits
from qbridge.execution.simulators.aer.prints import Script, printing_plain_bits, recording
from qbridge.execution.simulators.aer.simulation import Simulation
from qbridge.execution.simulators.analysis.clifford import in_clifford_gates, outcome_flips
from qbridge.execution.simulators.analysis.profile import Profile, profile_of, without_idle_steps
from qbridge.ir.angles import substitute
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Barrier,
    Block,
    Delay,
    If,
    Measure,
    Noise,
    Print,
    While,
)
from qbridge.ir.module import Module
from qbridge.ir.walk import walk

_PLAIN = frozenset({Apply, Measure, Barrier})
# A shot's cost in Aer's lists and ours, beside its bits.
_BYTES_A_SHOT = 200
# An instruction's fixed cost, in updates of one amplitude.
_INSTRUCTION_COST = 1 << 10


@dataclass(frozen=True)
class Experiment:
    simulation: Simulation
    """With values for all its points, and neither shots nor seed yet."""
    num_points: int
    shots_apart: bool
    """Each shot is simulated by itself."""
    cost: int
    """Roughly, the amplitudes that one pass through the circuit updates."""
    loop_at: int | None
    """The position of the first loop that may never end."""


def prepare(
    module: Module, points: Sequence[Point], shots: int, options: Mapping[str, Any]
) -> Experiment:
    """`options` are those of an AerSimulator."""
    available = (options.get("max_memory_mb") or 0) << 20 or memory.machine_memory()
    memory.require(
        len(points) * shots * (_BYTES_A_SHOT + 3 * module.num_bits),
        available,
        f"a result of {len(points) * shots:,} shots",
        "ask for fewer shots",
    )
    given = folded = module
    if not _PLAIN.issuperset(map(type, module.body)):
        check_printed_lines(module.body, len(points) * shots, available)
        folded = with_long_searches_folded(printing_plain_bits(module))
    module, profile, method, script = _with_method(folded, shots, options, available)
    width = len(profile.qubits)
    size = bytes_needed(method, width) // (2 if options.get("precision") == "single" else 1)
    hint = "leave out method= to have one chosen"
    memory.require(size, available, f"the {method} method on {width:,} qubits", hint)
    if script:
        check_printed_qubits(module.body, profile, method, available)

    modelled = options.get("noise_model") is not None
    if modelled and While in profile.kinds:
        options = {**options, "noise_model": drawn_in_each_pass(options["noise_model"])}
    noisy = modelled or Noise in profile.kinds
    signal = module.num_qubits - 1 if script else None
    assembly = Assembly(module, profile.qubits, delays=modelled, ideal=signal)
    if modelled and profile.kinds.isdisjoint({If, While, Assign, Print}):
        assembly.add(with_one_record_a_bit(module.body, module.num_bits))
    else:
        assembly.add(module.body)
    assembly.end_with_measurement()

    flips = None
    plain = profile.sampled and not noisy and Print not in profile.kinds
    if method == "stabilizer" and plain and _flips_pay(profile, shots):
        flips = outcome_flips(module.body, profile.qubits)
    branching = branching_pays(profile, method, available, noisy)
    if branching:
        # Aer would fill the whole machine with branches.
        options = {**options, "max_memory_mb": min(max(4 * size, 1 << 30), available) >> 20}
    simulation = Simulation(
        circuit=assembly.circuit,
        options={
            **options,
            "method": method,
            "shot_branching_enable": branching,
            "shot_branching_sampling_enable": branching,
            "enable_truncation": True,
        },
        values={
            symbol: [substitute(angle, point) for point in points]  # type: ignore[misc]
            for angle, symbol in assembly.angles.items()
        },
        prints=script,
        flips=flips,
    )
    shots_apart = not profile.sampled or (noisy and method != "density_matrix")
    state = size // 16 if method in ("statevector", "density_matrix") else width * width
    cost = profile.size * (state + _INSTRUCTION_COST)
    loop_at = first_endless_loop(given) if While in profile.kinds else None
    return Experiment(simulation, len(points), shots_apart, cost, loop_at)


def _flips_pay(profile: Profile, shots: int) -> bool:
    """Aer's time grows with the shots and the width, and that of `outcome_flips` with the gates."""
    return shots * len(profile.qubits) ** 2 > 100 * profile.size


def _with_method(
    given: Module, shots: int, options: Mapping[str, Any], available: int
) -> tuple[Module, Profile, str, Script]:
    method, model = options.get("method") or "automatic", options.get("noise_model")
    may_be_clifford = method in ("automatic", "stabilizer")
    if model is None:
        module = lowered(given, runs_under("statevector" if may_be_clifford else method))
        module = replace(module, body=without_idle_steps(module.body))
    else:
        module = lowered_into_basis(given, model, method)
    module, script = recording(module)
    if may_be_clifford:
        try:
            body = _for_stabilizers(module.body, model)
        except UnsupportedError:
            if method == "stabilizer":
                raise
        else:
            return replace(module, body=body), profile_of(body), "stabilizer", script
    profile = profile_of(module.body)
    if method == "automatic":
        noisy = model is not None or Noise in profile.kinds
        method = general_method(module.body, profile, shots, available, noisy)
        if not all(map(runs_under(method), profile.gates)):
            return _with_method(given, shots, {**options, "method": method}, available)
    return module, profile, method, script


def _for_stabilizers(body: Block, model: Any) -> Block:
    rewritten = in_clifford_gates(body)
    for each in walk(body):
        if isinstance(each, Noise) and pauli_terms(each.channel) is None:
            raise UnsupportedError("the stabilizer method takes only Pauli noise", at=each.at)
        if isinstance(each, While) and (model is not None or Noise in map(type, walk(each.body))):
            raise UnsupportedError(
                "the stabilizer method would give every pass of this loop the same noise",
                hint="leave out method=, or unroll the loop with max_iterations=N",
                at=each.at,
            )
    if model is None:
        return rewritten
    # A model puts its errors on gates by name, so these have to stay as they are.
    gates = {each.gate for each in walk(body) if isinstance(each, Apply)}
    is_pauli = is_pauli_noise(model, delays=Delay in map(type, walk(body)))
    if not is_pauli or not all(map(runs_under("stabilizer"), gates)):
        raise UnsupportedError("the stabilizer method cannot simulate this noise model")
    return body
