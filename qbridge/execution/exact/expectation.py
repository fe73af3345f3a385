"""Exact expectation values, by the cheapest way that suits the circuit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit_aer.library import SaveExpectationValue
from scipy.sparse import eye_array

from qbridge.equivalence.branching.simulator import BranchSimulator, ReadoutErrors, expectation
from qbridge.equivalence.budget import MAX_QUBITS, WorkBudget, failing_as
from qbridge.equivalence.flattening import flatten
from qbridge.equivalence.operations import Operation
from qbridge.errors import LimitError
from qbridge.execution import memory
from qbridge.execution.exact.noisy_program import with_model_as_channels
from qbridge.execution.exact.pauli_propagation import propagated_values
from qbridge.execution.parameters import Point, bound
from qbridge.execution.shots.epilogue import unpacked
from qbridge.execution.shots.readout import Samples
from qbridge.execution.simulators.aer.assembly import Assembly, require_room_for_circuit
from qbridge.execution.simulators.aer.costs import bytes_needed
from qbridge.execution.simulators.aer.experiment import available_memory
from qbridge.execution.simulators.aer.lowering import lowered, runs_under
from qbridge.execution.simulators.aer.methods import choose_method
from qbridge.execution.simulators.aer.simulation import Simulation, execute
from qbridge.execution.simulators.analysis.fusion import fused, fusion_pays
from qbridge.execution.simulators.analysis.pruning import without_idle_steps
from qbridge.execution.simulators.staging import Staged
from qbridge.frameworks.qiskit.observables import export_observable
from qbridge.ir.angles import substitute
from qbridge.ir.instructions import Assign, Block, If, Measure, Noise, Reset, While
from qbridge.ir.linear_algebra.observables import Observable, PauliString, Term
from qbridge.ir.module import Module
from qbridge.ir.walk import qubits_in, walk

Values: TypeAlias = NDArray[np.float64]
"""A row for each point, and a column for each sum."""

_FAILURE = "cannot compute exact expectation values"
_HINT = "estimate them with shots=N"
_DYNAMIC = (Measure, If, While, Assign)
# Up to here a statevector is quick, and it spares a matrix product state's many contractions.
_ALWAYS_A_STATEVECTOR = 20
_MOST_INSTRUCTIONS_A_CALL = 1_000_000


class ExactProblem(NamedTuple):
    """Sums of Pauli strings in the state that a module leaves."""

    module: Module
    points: Sequence[Point]
    paulis: Sequence[PauliString]
    sums: Any
    """A sparse matrix with a row for each sum, and the weight of each string in its column."""
    options: Mapping[str, Any]
    """Those of an AerSimulator, with its noise model if there is one."""
    bounded: Staged | None = None
    """If `max_iterations` bounds a loop of the module: what tells from its bits of a cut."""

    @property
    def observed(self) -> set[int]:
        return {wire for each in self.paulis for wire in each.wires}


@memory.exhaustion_as_error()
def exact_values(problem: ExactProblem) -> tuple[Values, list[str]]:
    """The values, and the warnings to give, which a child process cannot give itself."""
    problem = _without_idle_resets(problem)
    values, warnings = _in_light_cones(problem), []
    method = problem.options.get("method")
    if method not in (None, "automatic") and not _can_use(problem, method):
        warnings.append(
            f"the {method} method is not used, since it has no exact values for this circuit's "
            "noise, resets or measurements; it would be with shots=N"
        )
    if problem.bounded is not None:
        try:
            if cut := _chance_of_a_cut(problem, problem.bounded):
                warnings.append(f"max_iterations cut a loop short with probability {cut:.3g}")
        except LimitError:
            warnings.append("max_iterations may have cut a loop short")
    return values, warnings


def _without_idle_resets(problem: ExactProblem) -> ExactProblem:
    module, model = problem.module, problem.options.get("noise_model")
    if model is not None or Reset not in map(type, walk(module.body)):
        return problem
    module = lowered(module, runs_under("statevector"))
    return problem._replace(module=replace(module, body=without_idle_steps(module.body)))


def _can_use(problem: ExactProblem, method: str | None) -> bool:
    """Whether one run of that method of Aer's leaves the whole state, and not a sample of it."""
    kinds = set(map(type, walk(problem.module.body)))
    is_pure = problem.options.get("noise_model") is None and kinds.isdisjoint({Noise, Reset})
    return kinds.isdisjoint(_DYNAMIC) and (is_pure or method == "density_matrix")


def _in_light_cones(problem: ExactProblem) -> Values:
    try:
        return _in_one_state(problem)
    except LimitError:
        if len(problem.paulis) < 2 or len(qubits_in(problem.module.body)) <= MAX_QUBITS:
            raise
    # In a wide and shallow circuit, the light cone of each string is narrow.
    alone = problem._replace(sums=eye_array(1, format="csr"))
    by_string = np.hstack([_in_one_state(alone._replace(paulis=[each])) for each in problem.paulis])
    return np.asarray((problem.sums @ by_string.T).T)


def _in_one_state(problem: ExactProblem) -> Values:
    module, model = problem.module, problem.options.get("noise_model")
    if _can_use(problem, method := problem.options.get("method")):
        try:
            return _on_aer(problem, method)
        except LimitError:
            # Parameters may make each point Clifford, which Aer's choice cannot know.
            if (values := _by_propagation(problem)) is None:
                raise
            return values
    kinds = set(map(type, walk(module.body)))
    is_noisy = kinds.isdisjoint(_DYNAMIC) and (model is not None or Noise in kinds)
    if is_noisy and 2 * len(qubits_in(module.body)) <= MAX_QUBITS:
        return _on_aer(problem, "density_matrix")
    if (values := _by_propagation(problem)) is not None:
        return values
    if not is_noisy:
        return _by_branching(problem)
    # A few channels leave a mixture of a few vectors, far smaller than its density matrix.
    if model is None:
        with suppress(LimitError):
            return _by_branching(problem)
    return _on_aer(problem, "density_matrix")


def _on_aer(problem: ExactProblem, method: str | None) -> Values:
    """For a circuit without measurements."""
    module, points, options = problem.module, problem.points, problem.options
    available = available_memory(options)
    width = len(qubits_in(module.body))
    if method in (None, "automatic") and width <= _ALWAYS_A_STATEVECTOR:
        method = "statevector"
    # Measurements stand in for the observables, so that only their light cone is kept.
    marks = [Measure(wire, module.num_bits) for wire in sorted(problem.observed)]
    module = replace(module, num_bits=module.num_bits + 1, body=(*module.body, *marks))
    choice = choose_method(module, 1, {**options, "method": method}, available, pruned=True)
    body: Block = tuple([each for each in choice.module.body if not isinstance(each, Measure)])
    method, active = choice.method, sorted(qubits_in(body).intersection(choice.profile.qubits))
    what = f"the {method} method on {len(active):,} qubits"
    memory.require(bytes_needed(method, len(active)), available, what, _HINT)
    require_room_for_circuit(choice.profile, available)

    if method == "statevector" and fusion_pays(len(active), len(points)):
        body = fused(body)
    assembly = Assembly(choice.module, active, delays=choice.model is not None)
    assembly.add(body)
    constants, observables = _on_active_qubits(problem, active)
    values = np.tile(constants, (len(points), 1))
    if not observables:
        return values
    for row, observable in observables.items():
        operator = export_observable(observable, len(active), {})
        assembly.put(SaveExpectationValue(operator, label=str(row)), active)
    own = {**options, "method": method, "noise_model": choice.model, "enable_truncation": True}
    size = choice.profile.size + len(problem.paulis) + len(observables)
    step = max(_MOST_INSTRUCTIONS_A_CALL // size, 1) if assembly.angles else len(points)
    for start in range(0, len(points), step):
        bindings: dict[Any, Any] = {
            symbol: [substitute(angle, point) for point in points[start : start + step]]
            for angle, symbol in assembly.angles.items()
        }
        found = execute(Simulation(circuit=assembly.circuit, options=own, values=bindings))
        table = [[data[str(row)] for row in observables] for data in found]
        values[start : start + step, list(observables)] += table
    return values


def _on_active_qubits(
    problem: ExactProblem, active: Sequence[int]
) -> tuple[NDArray[np.float64], dict[int, Observable]]:
    """The constant part of each sum, and by row what is left of it on the places of `active`.

    Every other qubit is 0.
    """
    places = {qubit: i for i, qubit in enumerate(active)}
    strings: list[PauliString | None] = []
    for letters, wires in problem.paulis:
        factors = list(zip(letters, wires, strict=True))
        kept = [(letter, places[wire]) for letter, wire in factors if wire in places]
        is_zero = any(letter != "Z" for letter, wire in factors if wire not in places)
        string = PauliString("".join([a for a, _ in kept]), tuple([b for _, b in kept]))
        strings.append(None if is_zero else string)
    constants = np.zeros(problem.sums.shape[0])
    terms: dict[int, list[Term]] = {}
    entries = problem.sums.tocoo()
    for row, column, weight in zip(
        *(e.tolist() for e in (*entries.coords, entries.data)), strict=True
    ):
        if (found := strings[column]) is not None and found.wires:
            terms.setdefault(row, []).append(Term(found, weight))
        elif found is not None:
            constants[row] += weight
    return constants, {row: Observable(own) for row, own in terms.items()}


def _by_propagation(problem: ExactProblem) -> Values | None:
    """None unless the circuit is a stabilizer circuit at every point."""
    rows = []
    with failing_as(_FAILURE, _HINT):
        for point in problem.points:
            operations, readout_errors = _program_at(problem, point)
            values = propagated_values(operations, problem.paulis, readout_errors)
            if values is None:
                return None
            rows.append(problem.sums @ values)
    return np.array(rows)


def _by_branching(problem: ExactProblem) -> Values:
    rows = []
    with failing_as(_FAILURE, _HINT):
        for point in problem.points:
            operations, readout_errors = _program_at(problem, point)
            work = WorkBudget()
            branches = BranchSimulator(work, readout_errors).run(operations, problem.observed)
            values = np.zeros(len(problem.paulis))
            for branch, state in branches.items():
                work.spend(state.tensor.size, len(problem.paulis))
                values += [expectation(branch, state, each) for each in problem.paulis]
            rows.append(problem.sums @ values)
    return np.array(rows)


def _chance_of_a_cut(problem: ExactProblem, staged: Staged) -> float:
    """That `max_iterations` cuts a loop short, at the point where this is likeliest."""
    readout, width = staged.readout, staged.module.num_bits
    # For a device, the flag is worked out afterwards from what was measured.
    wanted = range(width) if staged.wires else [readout.bound_flag or 0]
    chances = []
    with failing_as(_FAILURE, _HINT):
        for point in problem.points:
            operations, readout_errors = _program_at(problem, point)
            simulator = BranchSimulator(WorkBudget(), readout_errors)
            branches = simulator.run(operations, {~bit for bit in wanted})
            bits = unpacked([each.bits & (1 << width) - 1 for each in branches], width)
            is_cut = readout.result(Samples(staged.program_bits(bits)), point).hit_bound
            chances.append(float(is_cut @ [state.probability() for state in branches.values()]))
    return max(chances)


def _program_at(problem: ExactProblem, point: Point) -> tuple[list[Operation], ReadoutErrors]:
    model = problem.options.get("noise_model")
    module, readout_errors = with_model_as_channels(bound(problem.module, point), model)
    return flatten(module, {}, range(module.num_qubits), range(module.num_bits)), readout_errors
