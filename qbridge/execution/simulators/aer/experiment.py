"""A module made ready for Aer: given a method, checked against the memory, and assembled."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qbridge.execution import memory
from qbridge.execution.parameters import Point
from qbridge.execution.simulators.aer.assembly import Assembly, require_room_for_circuit
from qbridge.execution.simulators.aer.costs import MPS
from qbridge.execution.simulators.aer.loops import first_endless_loop, with_long_searches_folded
from qbridge.execution.simulators.aer.methods import Choice, choose_method
from qbridge.execution.simulators.aer.noise.models import (
    drawn_in_each_iteration,
    with_one_record_a_bit,
)
from qbridge.execution.simulators.aer.printing.recording import printing_plain_bits
from qbridge.execution.simulators.aer.printing.sizes import (
    check_printed_lines,
    check_printed_qubits,
)
from qbridge.execution.simulators.aer.simulation import Simulation
from qbridge.execution.simulators.aer.two_stages import in_two_stages
from qbridge.execution.simulators.analysis.fusion import fused, fusion_pays
from qbridge.execution.simulators.experiment import EngineCall, Experiment
from qbridge.ir.angles import substitute
from qbridge.ir.instructions import Apply, Assign, Barrier, If, Measure, Print, While
from qbridge.ir.module import Module

_PLAIN = frozenset({Apply, Measure, Barrier})
# A shot's cost in Aer's lists and ours, beside its bits; and that of a qubit in a sample of a
# matrix product state.
_BYTES_A_SHOT = 200
_BYTES_A_SAMPLED_QUBIT = 40
_BYTES_A_VALUE = 32
# Aer keeps a copy of the circuit, and the shots, for each point of a call.
_MOST_INSTRUCTIONS_A_CALL = 200_000
_MOST_SHOTS_A_CALL = 2_000_000
_FEWEST_BRANCHING_SHOTS = 128


def available_memory(options: Mapping[str, Any]) -> int:
    """Aer takes a `max_memory_mb` of 0 for the machine's memory, and of -1 for no check."""
    megabytes: int = options.get("max_memory_mb") or 0
    return megabytes << 20 if megabytes > 0 else memory.machine_memory()


def prepare(
    module: Module, points: Sequence[Point], shots: int, options: Mapping[str, Any]
) -> Experiment:
    """`options` are those of an AerSimulator."""
    available = available_memory(options)
    folded = module
    if not _PLAIN.issuperset(map(type, module.body)):
        check_printed_lines(module.body, len(points) * shots, available)
        folded = with_long_searches_folded(printing_plain_bits(module))
    choice = choose_method(folded, shots, options, available, pruned=True)
    profile, method, costs = choice.profile, choice.method, choice.costs
    width, apart = len(profile.qubits), costs.shots_apart(method)

    # The size of a matrix product state is only an upper bound, which naming the method skips.
    state = 0 if method == MPS else costs.bytes(method)
    state //= 2 if options.get("precision") == "single" else 1
    hint = "leave out method= to have one chosen"
    memory.require(state, available, f"the {method} method on {width:,} qubits", hint)
    require_room_for_circuit(profile, available)
    if choice.script:
        check_printed_qubits(choice.module.body, method, available)
    each_shot = _BYTES_A_SHOT + 3 * choice.module.num_bits + width // 3
    if method == MPS or (method == "stabilizer" and not costs.by_frames):
        each_shot += _BYTES_A_SAMPLED_QUBIT * width * (not apart)
    what = f"a result of {shots:,} shots"
    memory.require(shots * each_shot, available, what, "ask for fewer shots")

    branching = method == "statevector" and costs.branches and memory.fits(4 * state, available)
    own = {
        **options,
        "method": method,
        "noise_model": choice.model,
        "shot_branching_enable": branching,
        "shot_branching_sampling_enable": branching,
        "enable_truncation": True,
    }
    if branching:
        # Aer would fill the whole machine with branches.
        own["max_memory_mb"] = min(max(4 * state, 1 << 30), available) >> 20

    def build() -> EngineCall:
        # The user's own options, such as single precision or a GPU, keep Aer's own sampling.
        plain = method == "statevector" and options.keys() <= {"method", "noise_model"}
        pure = costs.noiseless and not apart and not choice.script and not module.parameters
        if plain and pure and memory.fits(2 * state, available):
            staged = in_two_stages(choice.module, profile.qubits, own)
            return staged or _simulation(choice, points, own)
        return _simulation(choice, points, own)

    most_points = min(_MOST_INSTRUCTIONS_A_CALL // (profile.size + 1), _MOST_SHOTS_A_CALL // shots)
    return Experiment(
        engine="aer",
        method=method,
        seconds=costs.microseconds(method) / 1e6,
        build=build,
        fewest_shots=(_FEWEST_BRANCHING_SHOTS if branching else 1) if apart else None,
        # Within one call, the seeds of Aer's points are only 2,113 shots apart.
        most_points=1 if apart else max(most_points, 1),
        loop_at=first_endless_loop(module) if While in profile.kinds else None,
    )


def _simulation(choice: Choice, points: Sequence[Point], options: dict[str, Any]) -> Simulation:
    module, profile, method, costs, model, script = choice
    body = module.body
    if model is not None and While in profile.kinds:
        options = {**options, "noise_model": drawn_in_each_iteration(model)}
    if model is not None and profile.kinds.isdisjoint({If, While, Assign, Print}):
        body = with_one_record_a_bit(body, module.num_bits)
    may_fuse = method == "statevector" and model is None and options.get("fusion_enable", True)
    if may_fuse and fusion_pays(len(profile.qubits), costs.passes(method) * len(points)):
        body = fused(body)
    signal = module.num_qubits - 1 if script else None
    assembly = Assembly(module, profile.qubits, delays=model is not None, ideal=signal)
    assembly.add(body)
    assembly.end_with_measurement()
    memory.require(
        len(points) * len(assembly.angles) * _BYTES_A_VALUE,
        available_memory(options),
        f"a sweep of {len(assembly.angles):,} angles over {len(points):,} points",
        "run it in parts",
    )
    return Simulation(
        circuit=assembly.circuit,
        options=options,
        values={
            symbol: [substitute(angle, point) for point in points]  # type: ignore[misc]
            for angle, symbol in assembly.angles.items()
        },
        prints=script,
        frames=body if method == "stabilizer" and costs.by_frames else None,
    )
