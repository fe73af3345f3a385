"""Fuzzes the JSON that users store: Cirq's files, the two notes, and what is kept with a job.

It first plants a marker in each string field in turn, then damages the data at random. It is a
fault if the marker is ever compiled, run, imported or unpickled.
"""

import copy
import io
import json
import random
import re
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import cirq
import numpy as np
import sympy
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import AncillaRegister, Parameter, ParameterVector

import qbridge
from qbridge.cli import files
from qbridge.execution.devices.ibm.estimator import estimates_in
from qbridge.execution.devices.stored import from_text
from tests.execution.devices.test_stored import FORMAT_1, FORMAT_2
from tests.execution.estimation import test_on_ibm
from tests.frameworks.test_round_trips import CIRQ_CIRCUITS, TAG, TAGGED
from tests.support.fuzz_loop import LIMITS

MARKER = "planted_marker"
MARKERS = (MARKER, f"{MARKER}(1) or 1")
_WATCHED_EVENTS = frozenset({"compile", "exec", "import", "pickle.find_class"})
_ODD_VALUES = (
    *(None, True, -1, 0, 1, 2, 3, 7, 64, 10**6, 10**12, 10**30, 0.5, -1e308, float("nan")),
    *("", "k", "a:b", "::", "v[99999]", "\ud800", [], [0], [[]], {}, {"a": 1}, *MARKERS),
)
_OPTIONS = {"include_path": (), "limits": LIMITS, "language": None}
_PLACE = re.compile(
    r"moment \d|circuit\.data\[\d|metadata\['qbridge'\]|tag 'qbridge:|the qubit|a qubit of|qudit"
)

_sightings = None


def _audit(event, arguments):
    if _sightings is not None and event in _WATCHED_EVENTS:
        code = arguments[0]
        seen = (code.co_names, code.co_consts) if hasattr(code, "co_names") else arguments[:2]
        if MARKER in repr(seen):
            _sightings.append(event)


sys.addaudithook(_audit)


@contextmanager
def watching():
    """Fail if the marker is used as code inside, whatever else happens there."""
    global _sightings
    outer, _sightings = _sightings, []
    try:
        yield
    finally:
        seen, _sightings = _sightings, outer
        assert not seen, f"the marker reached {seen[0]}"


class Embedded(list):
    """JSON inside a string, as a list of one value, after `prefix`."""

    prefix = ""


def opened(data):
    """With each string that holds JSON parsed, so that its fields are reached too."""
    if isinstance(data, dict):
        return {key: opened(value) for key, value in data.items()}
    if isinstance(data, list):
        return [opened(each) for each in data]
    if isinstance(data, str) and (match := re.fullmatch(r"(qbridge:)?([{\[].*[}\]])", data)):
        with suppress(ValueError):
            inner = Embedded([opened(json.loads(match[2]))])
            inner.prefix = match[1] or ""
            return inner
    return data


def closed(data):
    if isinstance(data, Embedded):
        return data.prefix + ",".join(json.dumps(closed(each)) for each in data)
    if isinstance(data, dict):
        return {key: closed(value) for key, value in data.items()}
    return [closed(each) for each in data] if isinstance(data, list) else data


def slots(data, context=()):
    """Each container and key in the data, with the names that lead to it."""
    if isinstance(data, dict | list):
        for key in list(data) if isinstance(data, dict) else range(len(data)):
            if isinstance(data, dict):
                here = (str(data.get("cirq_type", context[-1:])), key)
            else:
                here = (*context[:2], str(data[0])[:12] * isinstance(data[0], str), min(key, 3))
            yield data, key, here
            yield from slots(data[key], here)


def _cirq_circuits():
    a, b = cirq.LineQubit.range(2)
    t, key = sympy.Symbol("t"), cirq.MeasurementKey("k")
    # SymPy is asked to substitute only in a formula that Cirq cannot work out itself.
    inner = cirq.FrozenCircuit(
        cirq.X(a) ** (2 * t), cirq.rx(sympy.sin(t))(b), cirq.measure(a, key="k")
    )
    loop = {"repeat_until": cirq.SympyCondition(sympy.Symbol("k") > 0)}
    hamiltonian = cirq.BooleanHamiltonianGate(["x"], ["~x"], 0.3)
    extra = [
        cirq.CircuitOperation(inner, param_resolver={"t": "s"}),
        cirq.CircuitOperation(
            cirq.FrozenCircuit(inner[0][a], inner[1]), param_resolver={"t": 0}, **loop
        ),
        cirq.CircuitOperation(inner[:1], param_resolver={t: 0.25}).controlled_by(cirq.q("c")),
        [
            cirq.BooleanHamiltonianGate(["x", "y"], ["x ^ ~y"], 0.3)(a, b),
            hamiltonian(a).controlled_by(b),
        ],
        [cirq.measure(a, key=key), cirq.X(b).with_classical_controls(key).with_tags("mine")],
    ]
    return [cirq.Circuit(each, tags=["mine"]) for each in (*extra, *CIRQ_CIRCUITS.values())]


def _marked_programs():
    """Circuits for which there is much to note."""
    ornate = QuantumCircuit(3, 2, name="mine", metadata={"run": "first"})
    ornate.add_register(AncillaRegister(1, "spare"))
    ornate.rx(ParameterVector("v", 3)[1], 0, label="slow")
    ornate.cu(Parameter("a") * 2, 0.1, 0.2, 0.3, 2, 0)
    ornate.barrier(label="here")
    ornate.delay(1.5, 1, "us")
    with ornate.box(duration=40, unit="ns"):
        ornate.h(1)
    ornate.measure([0, 1], [1, 0])
    with ornate.while_loop((0, True)):
        ornate.measure(2, 0)
    bell = QuantumCircuit(2)
    bell.cx(0, 1)
    placed = transpile(bell, coupling_map=[[0, 1], [1, 2]], initial_layout=[2, 1])
    marks = "version 3\nqubit[2] q\ninit q\nwait(2) q[0]\nasm(mine) '''text'''\nH q[1]\n"
    return [ornate, placed, qbridge.loads(marks)]


class StoredFuzzer:
    """An input is the JSON text of a list: the number of its seed, and the damaged data."""

    def __init__(self, name, seed):
        self.name = name
        self.random = random.Random(seed)
        self.circuits, data = zip(*getattr(self, f"_{name}_seeds")(), strict=True)
        self.seeds = [opened(json.loads(json.dumps(each))) for each in data]
        self.planted = list(self._planted())
        self._pending = iter(self.planted)

    def _planted(self):
        """Fields of one name in one kind of object are tried once."""
        tried = set()
        for number, data in enumerate(self.seeds):
            for container, key, context in slots(data):
                value = container[key]
                for marker in MARKERS if isinstance(value, str) and context not in tried else ():
                    container[key] = marker
                    yield json.dumps([number, closed(data)])
                    container[key] = value
                if isinstance(value, dict) and "cirq_type" not in value and context not in tried:
                    for field in list(value)[:1]:
                        container[key] = {
                            MARKERS[1] if k == field else k: v for k, v in value.items()
                        }
                        yield json.dumps([number, closed(data)])
                    container[key] = value
                if isinstance(value, str | dict):
                    tried.add(context)

    def next_input(self):
        if (text := next(self._pending, None)) is not None:
            return text
        choose, number = self.random.choice, self.random.randrange(len(self.seeds))
        data = copy.deepcopy(self.seeds[number])
        for _ in range(choose([1, 1, 1, 2, 3])):
            if not (places := list(slots(data))):
                break
            container, key, context = choose(places)
            others = list(slots(choose(self.seeds)))
            alike = [each for each in others if each[2][-1] == context[-1]] or others
            match self.random.randrange(7):
                case 0:
                    del container[key]
                case 1 if isinstance(container, list):
                    container.insert(key, copy.deepcopy(choose(container)))
                case 2 | 3:
                    other, other_key, _ = choose(choose([alike, alike, others]))
                    container[key] = copy.deepcopy(other[other_key])
                case _:
                    container[key] = copy.deepcopy(choose(_ODD_VALUES))
        return json.dumps([number, closed(data)])

    def try_one(self, text):
        """What became of the input. Anything but an allowed outcome raises."""
        number, data = json.loads(text)
        with watching():
            try:
                program = getattr(self, f"_read_{self.name}")(self.circuits[number], data)
            except qbridge.QBridgeError as error:
                placed = error.line or _PLACE.search(error.message) or "job" in error.message
                assert placed or isinstance(error, qbridge.LimitError), f"no place: {error}"
                return type(error).__name__
            outcome = "converted"
            for convert in (qbridge.to_cirq, qbridge.to_qiskit, _as_text) if program else ():
                try:
                    convert(program)
                except qbridge.QBridgeError as error:
                    outcome = f"{type(error).__name__} on converting"
            return outcome

    def _cirq_json_seeds(self):
        for circuit in _cirq_circuits():
            with suppress(TypeError):  # Cirq cannot write `sin`.
                yield None, json.loads(cirq.to_json(circuit))

    def _read_cirq_json(self, _, data):
        text = json.dumps(data)
        if (
            MARKER in text
            and len(text) < 20_000
            and not re.search(r"\d{6}|e\+", re.sub(r"\.\d+", "", text))
        ):
            # What Cirq's own loader reads without running the marker, we must not run either.
            loaded = None
            with suppress(Exception), watching():
                read = cirq.read_json(json_text=text)
                loaded = None if _sightings else read
            with suppress(qbridge.QBridgeError):
                qbridge.to_cirq(qbridge.to_qiskit(loaded, limits=LIMITS), limits=LIMITS)
        if not isinstance(data, dict) or next(iter(data), None) != "cirq_type":
            return None  # It would be read as source text.
        return files.parse(text.encode(), "circuit.json", _OPTIONS)

    def _qpy_metadata_seeds(self):
        for each in (*_cirq_circuits(), *_marked_programs()[2:]):
            circuit = qbridge.to_qiskit(each)
            yield circuit, circuit.metadata
        stored = Path(__file__).parents[1] / "frameworks" / "stored" / "format_1.json"
        for name, metadata in json.loads(stored.read_text(encoding="utf-8")).items():
            yield qbridge.to_qiskit(cirq.Circuit(CIRQ_CIRCUITS[name])), metadata

    def _read_qpy_metadata(self, circuit, data):
        circuit.metadata, file = data, io.BytesIO()
        qpy.dump(circuit, file)
        return files.parse(file.getvalue(), "circuit.qpy", _OPTIONS)

    def _cirq_tag_seeds(self):
        ornate, *others = _marked_programs()
        on_grid = qbridge.to_cirq(ornate, qubit_order=cirq.GridQubit.rect(2, 2))
        for circuit in (on_grid, *map(qbridge.to_cirq, others), cirq.Circuit(TAGGED, tags=[TAG])):
            yield circuit, [circuit.tags, *[each.tags for each in circuit.all_operations()]]

    def _read_cirq_tag(self, circuit, data):
        def as_tags(value):
            own = value if isinstance(value, list) else [value]
            return [json.dumps(each) if isinstance(each, dict | list) else each for each in own]

        tags = map(as_tags, data)
        own = next(tags, [])
        moments = [[each.untagged.with_tags(*next(tags, [])) for each in m] for m in circuit]
        return qbridge.to_program(cirq.Circuit.from_moments(*moments, tags=own), limits=LIMITS)

    def _job_names_seeds(self):
        return [(None, json.loads(text)) for text in (FORMAT_1, FORMAT_2)]

    def _read_job_names(self, _, data):
        stored = from_text(json.dumps(data))
        columns = np.eye(3, sum(map(len, stored.wires.values())), dtype=bool)
        result = stored.result(columns, stored.points[0])
        repr((result, result.counts, result.bits, result.outcomes, result.printed))

    def _job_estimates_seeds(self):
        return [(None, {"text": test_on_ibm.FORMAT_1})]

    def _read_job_estimates(self, _, data):
        for found in estimates_in(test_on_ibm.stored_result(data.get("text")), "job"):
            assert np.isfinite(found.values).all() and (found.errors >= 0).all(), repr(found)


def _as_text(program):
    qbridge.dumps(program, "qasm3")
