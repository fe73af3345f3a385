"""Every kind of thing through every target: it is kept, or it is reported."""

import io
import runpy
import warnings
from collections import Counter
from pathlib import Path

import cirq
import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Annotation, Instruction
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qbridge
from qbridge.api.languages import LANGUAGES
from qbridge.cli import files
from qbridge.cli.main import main
from qbridge.ir.instructions import Barrier, Box, Delay, Measure, Reset, Verbatim
from qbridge.ir.walk import walk
from qbridge.passes.losses import declarations as rows
from qbridge.passes.losses.kinds import Kind
from tests.support.timed_device import DT, ONE_QUBIT_GATE, start_times, timed_device

ROOT = Path(__file__).parents[2]


def qasm(body):
    head = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q; bit[2] c;\n'
    return qbridge.loads(f"{head}{body}\nc = measure q;")


def cqasm(body):
    return qbridge.loads(f"version 3.0\nqubit[2] q; bit[2] c\n\n{body}\nc = measure q")


class Unknown(Annotation):
    namespace = "vendor.unknown"


def with_annotation_object():
    circuit = QuantumCircuit(2, 2)
    with circuit.box([Unknown()]):
        circuit.x(0)
    circuit.measure([0, 1], [0, 1])
    return qbridge.to_program(circuit)


def with_measure_2():
    circuit = QuantumCircuit(2, 2)
    circuit.append(Instruction("measure_2", 1, 1, []), [0], [0])
    circuit.append(Instruction("reset_2", 1, 0, []), [0])
    circuit.measure(1, 1)
    return qbridge.to_program(circuit)


def with_detector():
    import stim
    import stimcirq

    circuit = stim.Circuit("X 0\nM 0 1\nDETECTOR rec[-1]")
    return qbridge.to_program(stimcirq.stim_circuit_to_cirq_circuit(circuit))


SAMPLES = {
    Kind.BARRIER: lambda: qasm("barrier q; x q[0];"),
    Kind.DELAY: lambda: qasm("delay[1.6us] q[0]; x q[0];"),
    Kind.SAMPLES: lambda: qasm("delay[160dt] q[0]; x q[0];"),
    Kind.CYCLES: lambda: cqasm("wait(7) q[0]; X q[0]"),
    Kind.STRETCH: lambda: qasm("stretch s; delay[s] q[0]; x q[0];"),
    Kind.DURATION_OF: lambda: qasm("delay[durationof({x q[1];})] q[0]; x q[0];"),
    Kind.BOX: lambda: qasm("box { x q[0]; } x q[0];"),
    Kind.BOX_LENGTH: lambda: qasm("box[1.6us] { x q[0]; } x q[0];"),
    Kind.BOX_ANNOTATION: lambda: qasm("@vendor.twirl left\nbox { x q[0]; }"),
    Kind.ANNOTATION_OBJECT: with_annotation_object,
    Kind.VERBATIM: lambda: qasm("#pragma braket verbatim\nbox { x q[0]; }"),
    Kind.INIT: lambda: cqasm("init q; X q[0]"),
    Kind.ASM: lambda: cqasm("asm(Spin) '''pulse 3'''; X q[0]"),
    Kind.PRAGMA: lambda: qasm("pragma vendor.mode fast\nx q[0];"),
    Kind.EXACT_RESULT: lambda: qasm("x q[0];\n#pragma braket result state_vector"),
    Kind.ANNOTATION: lambda: qasm("@vendor.note 1\nx q[0];"),
    Kind.CQASM_1_ANNOTATION: lambda: qbridge.loads(
        "version 1.0\nqubits 2\n\nx q[0] @vendor.note(1)\nmeasure_all"
    ),
    Kind.CALIBRATION: lambda: qasm("cal { frame f; }\nx q[0];"),
    Kind.VARIANT: with_measure_2,
    Kind.PHYSICAL_QUBITS: lambda: qbridge.loads(
        "OPENQASM 3.0; bit c; U(1, 0, 0) $1; c = measure $1;"
    ),
    Kind.ERROR_MODEL: lambda: qbridge.loads(
        "version 1.0\nqubits 2\n\nerror_model depolarizing_channel, 0.125\nx q[0]\nmeasure_all"
    ),
    Kind.FOREIGN: with_detector,
}


def experiment(program):
    """What a program holds besides its gates, told without the code under test."""
    module = program._module
    facts = [module.physical, module.depolarizing, [each.name for each in module.foreign]]
    for each in walk(module.body):
        match each:
            case Barrier(qubits, _, _, mark):
                facts.append((qubits, mark))
            case Delay(qubits, duration):
                facts.append(
                    (qubits, [(n, u if isinstance(u, str) else type(u)) for n, u in duration])
                )
            case Box(body, duration, _, annotations):
                facts.append((len(body), duration, annotations))
            case Verbatim(_, name, text):
                facts.append((name, text.strip()))
            case Measure(variant=str(name)) | Reset(variant=str(name)):
                facts.append(name)
    return facts


def saved_as(file_format):
    def through(program):
        data = files.written(program, file_format, all_gates=False)
        given = {"include_path": (), "limits": qbridge.Limits(), "language": None}
        return files.parse(data, "-", given)

    return through


def on_a_device(program):
    return qbridge.compile_for(program, timed_device("measure_2", "reset_2"))


def noisy(program):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 1), ["delay"])
    return qbridge.run(program, shots=1, noise=model)


ROUTES = {
    "qiskit": (rows.QISKIT, lambda program: qbridge.to_program(qbridge.to_qiskit(program))),
    "qpy": (rows.QPY, saved_as("qpy")),
    "cirq": (rows.CIRQ, lambda program: qbridge.to_program(qbridge.to_cirq(program))),
    "cirq json": (rows.CIRQ, saved_as("cirq")),
    "qasm3": (rows.OPENQASM_3, saved_as("qasm3")),
    "qasm2": (rows.OPENQASM_2, saved_as("qasm2")),
    "cqasm": (rows.CQASM_3, saved_as("cqasm")),
    "cqasm1": (rows.CQASM_1, saved_as("cqasm1")),
    "lambdaq": (rows.LAMBDAQ, saved_as("lambdaq")),
    "toy": (rows.TOY, saved_as("toy")),
    "aer": (rows.SIMULATOR, lambda program: qbridge.run(program, shots=1)),
    "aer with noise": (rows.NOISY_SIMULATOR, noisy),
    "cirq sampler": (
        rows.CIRQ_SAMPLER,
        lambda program: qbridge.run(
            program, shots=1, backend=cirq.Simulator(noise=cirq.bit_flip(0.1))
        ),
    ),
    "device": (rows.IBM_DEVICE, on_a_device),
    "inspire": (
        rows.QUANTUM_INSPIRE,
        lambda program: qbridge.to_cqasm(program, backend="fake_starmon7"),
    ),
}


def x_starts(circuit):
    return [time for name, time in start_times(circuit) if name == "x"]


ON_A_DEVICE = {
    Kind.BARRIER: lambda circuit: "barrier" in circuit.count_ops(),
    Kind.DELAY: lambda circuit: x_starts(circuit) == [round(1.6e-6 / DT)],
    Kind.SAMPLES: lambda circuit: x_starts(circuit) == [160],
    Kind.CYCLES: lambda circuit: x_starts(circuit) == [7 * ONE_QUBIT_GATE],
    Kind.STRETCH: lambda circuit: circuit.num_stretches == 1,
    Kind.BOX: lambda circuit: x_starts(circuit) == [0, ONE_QUBIT_GATE],
    Kind.BOX_LENGTH: lambda circuit: x_starts(circuit) == [0, round(1.6e-6 / DT)],
    Kind.VARIANT: lambda circuit: {"measure_2", "reset_2"} <= circuit.count_ops().keys(),
    Kind.PHYSICAL_QUBITS: lambda circuit: circuit.find_bit(circuit.data[0].qubits[0]).index == 1,
}
IN_CQASM = {
    Kind.BARRIER: "barrier q",
    Kind.DELAY: "wait(80) q",
    Kind.SAMPLES: "wait(160) q",
    Kind.CYCLES: "wait(7) q",
    Kind.BOX: "barrier q",
    Kind.INIT: "init q",
    Kind.ASM: "asm(Spin) '''pulse 3'''",
    Kind.PHYSICAL_QUBITS: "measure q[1]",
}


def losses(action):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        outcome = action()
    return outcome, [each.message for each in seen if each.category is qbridge.LossWarning]


def test_no_kind_and_no_target_is_left_out():
    assert SAMPLES.keys() == set(Kind)
    assert {row for row, _ in ROUTES.values()} == set(rows.TARGETS)
    assert ROUTES.keys() >= {*LANGUAGES, *files.FORMATS}
    declaring = [
        path.name for path in (ROOT / "qbridge").rglob("*.py") if "Keeps(" in path.read_text()
    ]
    assert declaring == ["declarations.py"]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("kind", Kind, ids=lambda kind: kind.name.lower())
def test_a_kind_is_kept_or_reported(kind, route):
    row, through = ROUTES[route]
    program = SAMPLES[kind]()
    if kind in row.refused:
        with pytest.raises(qbridge.UnsupportedError):
            through(program)
        return
    outcome, reported = losses(lambda: through(program))
    if kind not in row.kept and kind not in row.ignored:
        assert sum(f"cannot hold {kind.value}" in str(each) for each in reported) >= 1
        assert max(Counter(map(str, reported)).values()) == 1
        return
    assert not reported
    if kind in row.ignored or isinstance(outcome, qbridge.Result):
        return
    if isinstance(outcome, qbridge.Program):
        assert experiment(outcome) == experiment(program) != experiment(qasm(""))
    elif isinstance(outcome, str):
        assert IN_CQASM[kind] in outcome
    else:
        assert ON_A_DEVICE[kind](outcome)


def test_the_manuals_table_is_generated_from_the_declarations():
    table = runpy.run_path(ROOT / "docs" / "generate_losses.py")["table"]()
    assert (ROOT / "docs" / "losses.md").read_text(encoding="utf-8").endswith(table)


@pytest.mark.parametrize(
    "backend",
    [
        "stim",
        "qsim",
        "fastest",
        cirq.Simulator(),
        AerSimulator(method="statevector"),
        "fake_manila",
    ],
)
def test_every_engine_reports_once_and_ignores_barriers(backend):
    program = qasm("pragma a.b\nx q[0]; barrier q; box { x q[1]; }")
    _, reported = losses(lambda: qbridge.run(program, backend=backend, shots=2))
    assert [(each.line, "a pragma" in str(each)) for each in reported] == [(4, True)]


def test_a_sweep_that_is_compiled_for_each_point_reports_once():
    program = qasm("pragma a.b\ninput float n; delay[n * 16dt] q;")
    points = [{"n": 1}, {"n": 2}]
    _, reported = losses(
        lambda: qbridge.run(program, backend="fake_manila", parameters=points, shots=1)
    )
    assert len(reported) == 1


def test_a_kind_is_reported_once_with_its_first_place_and_its_count(tmp_path):
    path = tmp_path / "a.qasm"
    path.write_text(
        "OPENQASM 3.0;\nqubit q;\ngate g a { barrier a; }\n"
        "for int i in [0:1] {\n  delay[1us] q;\n}\ndelay[2us] q;\ng q;\nbarrier q;\n"
    )
    _, reported = losses(lambda: qbridge.dumps(path, "toy"))
    places = sorted((each.file, each.line, each.column) for each in reported)
    assert places == [(str(path), 3, 12), (str(path), 5, 3)]
    assert all(str(each).endswith("2 in all") for each in reported)


@pytest.mark.parametrize("command", [["convert", "--to", "toy"], ["run"]])
def test_strict_makes_a_loss_an_error(command, tmp_path, capsys):
    path = tmp_path / "a.qasm"
    path.write_text("OPENQASM 3.0;\npragma vendor.mode fast\nqubit q; bit c; c = measure q;")
    for flags, status, word in ([], 0, "warning:"), (["--strict"], 1, "error:"):
        with pytest.raises(SystemExit) as ended:
            main([*command, str(path), *flags])
        out, err = capsys.readouterr()
        assert (ended.value.code, bool(out)) == (status, not status)
        assert err.startswith(word)
        assert "a.qasm:2:1" in err


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.*")), ids=lambda p: p.name)
def test_an_example_gives_no_warning(path):
    with warnings.catch_warnings(action="error", category=qbridge.QBridgeWarning):
        program = qbridge.load(path)
        qbridge.run(program, shots=2, parameters=dict.fromkeys(program.parameters, 0.5) or None)
        qbridge.to_qiskit(program)


def test_qiskit_itself_reads_the_times_in_our_qpy():
    data = files.written(qasm("delay[1.5us] q[0];\n@a.b\nbox { x q; }"), "qpy", all_gates=False)
    time = qpy.load(io.BytesIO(data))[0].data[0].operation.duration.value
    assert (time.value(), time.unit()) == (1.5, "us")
    with pytest.raises(qbridge.UnsupportedError, match="free parameter"):
        files.written(qasm("input float t; delay[t * 1ns] q;"), "qpy", all_gates=False)
