"""Simulation jobs: races against each engine by hand, and the grid for the choice of method."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import quantum_volume
from qiskit.synthesis import synth_qft_full
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error

import qbridge

Work: TypeAlias = Callable[[], object]
Pair: TypeAlias = tuple[Work, Work]

_SHOTS = 1000


def layered(width: int, layers: int, seed: int = 0) -> Any:
    """Rotations between a brickwork of `cz`."""
    chance, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    for layer in range(layers):
        for qubit in range(width):
            (circuit.rx if layer % 2 else circuit.ry)(chance.uniform(-3, 3), qubit)
        for qubit in range(layer % 2, width - 1, 2):
            circuit.cz(qubit, qubit + 1)
    return circuit


def ladder(width: int, layers: int, seed: int = 0) -> Any:
    """Rotations between chains of `cx`, which Aer's own fusion handles well."""
    chance, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    for _ in range(layers):
        for qubit in range(width):
            circuit.ry(chance.uniform(-3, 3), qubit)
            circuit.rz(chance.uniform(-3, 3), qubit)
        circuit.cx(range(width - 1), range(1, width))
    return circuit


def volume(width: int, layers: int, seed: int = 0) -> Any:
    return quantum_volume(width, layers, seed=seed)


def _measured(circuit: Any) -> Any:
    return circuit.measure_all(inplace=False)


def by_hand(simulator: Any, circuit: Any, shots: int, seed: int) -> Work:
    return lambda: simulator.run(circuit, shots=shots, seed_simulator=seed).result().get_counts()


def dense_on_aer(shape: Callable[..., Any], width: int, layers: int, seed: int) -> Pair:
    circuit = _measured(shape(width, layers, seed))
    return (
        lambda: qbridge.run(circuit, shots=_SHOTS, seed=seed).counts,
        by_hand(AerSimulator(), circuit, _SHOTS, seed),
    )


def dense_on_qsim(width: int, layers: int, seed: int) -> Pair:
    import qsimcirq

    circuit = _measured(layered(width, layers, seed))
    theirs = qbridge.to_cirq(circuit)
    return (
        lambda: qbridge.run(circuit, backend="fastest", shots=_SHOTS, seed=seed).counts,
        lambda: qsimcirq.QSimSimulator(seed=seed).run(theirs, repetitions=_SHOTS),
    )


def noisy_bell(fake: str, shots: int, seed: int) -> Pair:
    """By hand, the circuit is already transpiled and the model built, for the best method."""
    from qiskit_ibm_runtime import fake_provider

    device, circuit = getattr(fake_provider, fake)(), _measured(_ghz(2))
    simulator = AerSimulator.from_backend(device, method="density_matrix")
    return (
        lambda: qbridge.run(circuit, backend=device.name, shots=shots, seed=seed).counts,
        by_hand(simulator, transpile(circuit, device, seed_transpiler=0), shots, seed),
    )


def wide_fake(shots: int, seed: int) -> Pair:
    circuit = _measured(_ghz(3))
    ours, narrow = (
        partial(qbridge.run, circuit, backend=name, shots=shots, seed=seed)
        for name in ("fake_fez", "fake_manila")
    )
    return ours, narrow


def surface_code(shots: int, seed: int) -> Pair:
    import stim
    import stimcirq

    code = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=5,
        rounds=5,
        after_clifford_depolarization=0.001,
        after_reset_flip_probability=0.001,
        before_measure_flip_probability=0.001,
        before_round_data_depolarization=0.001,
    )
    program = qbridge.to_program(stimcirq.stim_circuit_to_cirq_circuit(code))
    return (
        lambda: qbridge.run(program, backend="fastest", shots=shots, seed=seed).bits,
        # Its fastest form. Unpacked, as ours are, Stim takes over three times as long.
        lambda: code.compile_sampler(seed=seed).sample(shots, bit_packed=True),
    )


def _ghz(width: int) -> Any:
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    return circuit


def _clifford(width: int, layers: int) -> Any:
    chance, circuit = np.random.default_rng(0), QuantumCircuit(width)
    for _ in range(layers):
        for qubit in range(width):
            (circuit.h, circuit.s, circuit.sx)[chance.integers(3)](qubit)
        order = chance.permutation(width).tolist()
        circuit.cz(order[: width // 2], order[width // 2 : width // 2 * 2])
    return circuit


def _classical(width: int) -> Any:
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    circuit.reset(range(width))
    circuit.x(range(width))
    for qubit in range(width // 2 - 1):
        circuit.ccx(qubit, qubit + 1, width - 1 - qubit)
    return circuit


def _halfway(circuit: Any, *, reset: bool) -> Any:
    """The circuit twice, with a reset or with feed-forward in between."""
    twice = QuantumCircuit(circuit.num_qubits, 1).compose(circuit)
    if reset:
        twice.reset(0)
    else:
        twice.measure(0, 0)
        with twice.if_test((0, 1)):
            twice.x(1)
    return twice.compose(circuit)


def _fourier(width: int) -> Any:
    return layered(width, 4).compose(synth_qft_full(width))


def _model(*, damping: bool) -> Any:
    model = NoiseModel(basis_gates=["h", "s", "sx", "x", "rx", "ry"])
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), ["cx", "cz"])
    error = amplitude_damping_error(0.01) if damping else depolarizing_error(0.002, 1)
    model.add_all_qubit_quantum_error(error, ["h", "sx", "rx", "ry"])
    return model


class GridJob(NamedTuple):
    title: str
    build: Callable[[], Any]
    noise: str
    shots: int
    methods: str
    """The initials of the methods to try. The others cannot run it, or would take minutes."""

    def prepared(self) -> tuple[Callable[[], qbridge.Result], dict[str, Work]]:
        """Our run, and Aer by hand under each method."""
        circuit = _measured(self.build())
        model = None if self.noise == "none" else _model(damping=self.noise == "damping")
        simulators = {
            name: AerSimulator(method=name, noise_model=model)
            for name in map(_METHODS.__getitem__, self.methods)
        }
        return (
            lambda: qbridge.run(circuit, noise=model, shots=self.shots, seed=1),
            {name: by_hand(each, circuit, self.shots, 1) for name, each in simulators.items()},
        )


_METHODS = {
    "V": "statevector",
    "D": "density_matrix",
    "S": "stabilizer",
    "M": "matrix_product_state",
}
GRID = [
    GridJob("Bell pair", partial(_ghz, 2), "Pauli", 20_000, "VDSM"),
    GridJob("Clifford, 6 qubits", partial(_clifford, 6, 8), "Pauli", 2000, "VDS"),
    GridJob("Clifford, 9 qubits", partial(_clifford, 9, 6), "Pauli", 100, "VDS"),
    GridJob("Clifford, 9 qubits", partial(_clifford, 9, 6), "Pauli", 5000, "VDS"),
    GridJob("Clifford, 12 qubits", partial(_clifford, 12, 6), "Pauli", 500, "VS"),
    GridJob("GHZ, 100 qubits", partial(_ghz, 100), "Pauli", 200, "S"),
    GridJob("GHZ, 300 qubits", partial(_ghz, 300), "none", 200, "SM"),
    GridJob("Rotations, 5 qubits", partial(layered, 5, 8), "damping", 2000, "VD"),
    GridJob("Rotations, 10 qubits", partial(layered, 10, 6), "damping", 50, "VDM"),
    GridJob("Rotations, 10 qubits", partial(layered, 10, 6), "damping", 1500, "VD"),
    GridJob("Rotations, 16 qubits", partial(layered, 16, 4), "Pauli", 100, "VM"),
    GridJob("Shallow, 20 qubits", partial(layered, 20, 6), "none", 1000, "VM"),
    GridJob("Shallow, 18 qubits", partial(layered, 18, 6), "none", 50_000, "VM"),
    GridJob("Deep, 18 qubits", partial(layered, 18, 18), "none", 1000, "VM"),
    GridJob("Fourier, 18 qubits", partial(_fourier, 18), "none", 1000, "V"),
    GridJob("Classical, 18 qubits", partial(_classical, 18), "none", 10, "VM"),
    GridJob("Reset, 4 qubits", lambda: _halfway(layered(4, 4), reset=True), "none", 10_000, "VDM"),
    GridJob("Branch, 4 qubits", lambda: _halfway(layered(4, 4), reset=False), "none", 3000, "VDM"),
    GridJob("Branch, 13 qubits", lambda: _halfway(layered(13, 4), reset=False), "none", 300, "VM"),
]
