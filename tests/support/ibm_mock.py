"""IBM Quantum's service on loopback, for the real QiskitRuntimeService to talk to.

It simulates without noise, and fails a job that breaks the hardware's rules.
"""

import base64
import json
import os
import re
import threading
import time
import traceback
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import models
from qiskit.circuit import ClassicalRegister
from qiskit.circuit.classical import expr
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.accounts import management
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.options_models.simulator import SimulatorOptions
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

import qbridge

TOKEN = "made-up-key-5f2c9a71"
INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/0:0::"
# The runtime derives another host from any address that lacks this word.
API = "/experimental/api/v1"
DEVICES = {
    "ibm_small": fake_provider.FakeManilaV2,
    "ibm_large": fake_provider.FakeAlgiers,
    "ibm_heron": fake_provider.FakeTorino,
}

GUARDED = "import tests.conftest\n"
"""The first line for a child process: it refuses every host but loopback, as the tests do."""


def assert_hardware_rules(circuit, target):
    """An ISA circuit with only what the service runs, whatever else the Target lists."""

    def check(block, wires, *, in_branch):
        for each in block.data:
            qubits = tuple(wires[block.find_bit(qubit).index] for qubit in each.qubits)
            if each.name == "if_else":
                assert not in_branch, "a nested branch"
                check_condition(each.operation.condition)
                for arm in each.operation.blocks:
                    check(arm, qubits, in_branch=True)
            elif each.name != "barrier":
                assert not each.is_control_flow() and each.name != "store", each.name
                assert not (in_branch and each.name in ("measure", "reset")), "not only gates"
                assert target.instruction_supported(each.name, qubits), (each.name, qubits)

    def check_condition(condition):
        simple = isinstance(condition, tuple)
        for operand in [condition[0]] if simple else [v.var for v in expr.iter_vars(condition)]:
            assert not isinstance(operand, ClassicalRegister) or len(operand) <= 32, "too wide"

    check(circuit, range(circuit.num_qubits), in_branch=False)
    for register in circuit.cregs:
        assert len(register) and register.name.isidentifier(), register
        assert register.name not in ("shape", "size", "ndim", "keys", "values", "items", "class")
    assert sum(map(len, circuit.cregs)) == circuit.num_clbits, "loose or shared bits"


def failure_of(function, *arguments, **keywords):
    """The BackendError's text, having checked that nothing it shows holds a credential."""
    with pytest.raises(qbridge.BackendError) as caught:
        function(*arguments, **keywords)
    shown = "".join(traceback.format_exception(caught.value))
    assert TOKEN not in shown and "crn:" not in shown and "eyJ" not in shown
    return str(caught.value)


class Mock:
    """Set its attributes to change how the service behaves."""

    def __init__(self):
        self.jobs = {}
        self.sessions = {}
        self.requests = []
        self.queues = {"ibm_small": 3, "ibm_large": 40}
        """The account's devices, with the length of each queue. Add "ibm_heron" to have that."""
        self.statuses = {}
        """For a device that is not active, its status: "maintenance" or "offline"."""
        self.faulty = {}
        """For a device, the qubits that are out of order."""
        self.usage = {}
        self.new_state = {"status": "Completed"}
        """The state that a job takes as it is submitted."""
        self.failure = None
        """A function of a circuit that gives the reason to fail its whole job with, or None."""
        self.seconds_charged = 0
        self.faults = {}
        """For a request such as "POST /jobs", the status and the text to answer with."""
        self.makes_job_anyway = False
        self.jobs_a_minute = None
        self.retry_after = None
        self.clock = time.monotonic
        self._faults_left = {}
        self._submitted_at = []

    def fail(self, request, status, text="down", *, times):
        """A fault that clears after so many requests."""
        self.faults[request], self._faults_left[request] = (status, text), times

    def spend_quota(self):
        seconds = {"usage_limit_seconds": 600, "usage_consumed_seconds": 600}
        self.usage = {"usage_limit_reached": True, **seconds}

    def answer(self, method, address, body):
        parts = urlsplit(address)
        request = f"{method} {parts.path.removeprefix(API)}"
        self.requests.append(request)
        if request in self.faults:
            return self._fault(request, body)
        if found := re.fullmatch(r"GET /backends/(\w+)/(\w+)", request):
            return 200, self._device(*found.groups())
        if found := re.fullmatch(r"\w+ /jobs/([\w-]+)/?(\w*)", request):
            return self._job(*found.groups())
        if found := re.fullmatch(r"\w+ /sessions/?(\w*)(?:/close)?", request):
            return self._session(method, found[1], json.loads(body or "{}"))
        if request == "POST /jobs":
            return self._admit(json.loads(body))
        if request == "GET /jobs":
            tags = set(parse_qs(parts.query).get("tags", ()))
            jobs = [_public(job) for job in self.jobs.values() if tags <= set(job["tags"])]
            return 200, {"jobs": jobs, "count": len(jobs)}
        fixed = self._fixed_answers()
        return (200, fixed[request]) if request in fixed else (404, {})

    def _fault(self, request, body):
        if self.makes_job_anyway and request == "POST /jobs":
            self._submit(json.loads(body))
        status, text = self.faults[request]
        if request in self._faults_left:
            self._faults_left[request] -= 1
            if not self._faults_left[request]:
                del self.faults[request], self._faults_left[request]
        return _error(status, text)

    def _admit(self, payload):
        recent = sum(self.clock() - each < 60 for each in self._submitted_at)
        if self.jobs_a_minute is not None and recent >= self.jobs_a_minute:
            return _error(429, "too many requests")
        if self.sessions.get(payload.get("session_id"), {}).get("state") == "closed":
            return _error(409, "the session is closed")
        self._submitted_at.append(self.clock())
        return 200, self._submit(payload)

    def _session(self, method, name, payload):
        if method == "POST":
            name = f"session{len(self.sessions) + 1}"
            own = {"backend_name": payload["backend"], "mode": payload["mode"]}
            self.sessions[name] = {"id": name, "state": "open", "accepting_jobs": True, **own}
        elif name not in self.sessions:
            return _error(404, "no such session")
        elif method != "GET":
            self.sessions[name] |= {"state": "closed", "accepting_jobs": False}
        return 200, self.sessions[name]

    def _fixed_answers(self):
        now = int(time.time())
        claims = [{"alg": "none"}, {"iat": now, "exp": now + 3600}, {}]
        words = [base64.urlsafe_b64encode(json.dumps(each).encode()).decode() for each in claims]
        instance = {"crn": INSTANCE, "name": "mock", "tags": [], "service_plan_unique_id": "plan"}
        devices = [
            {
                "name": name,
                "status": {"name": "offline" if self.statuses.get(name) == "offline" else "online"},
                "qubits": _file(name, "conf")["n_qubits"],
                "queue_length": length,
            }
            for name, length in self.queues.items()
        ]
        return {
            "POST /identity/token": {"access_token": ".".join(w.rstrip("=") for w in words)},
            "POST /v3/resources/search": {"items": [{**instance, "doc": {"extensions": [1]}}]},
            "GET /catalog/plan": {
                "overview_ui": {"en": {"display_name": "open"}},
                "metadata": {"pricing": {"type": "free"}},
            },
            "GET /backends": {"devices": devices},
            "GET /instances/usage": self.usage,
        }

    def _device(self, name, part):
        if part == "status":
            status = self.statuses.get(name, "active")
            return {
                "state": status != "offline",
                "status": status,
                "length_queue": self.queues[name],
            }
        if part == "configuration":
            return {**_file(name, "conf"), "backend_name": name}
        properties = _file(name, "props")
        broken = {**properties["qubits"][0][0], "name": "operational", "unit": "", "value": 0}
        faulty = self.faulty.get(name, ())
        # The runtime fails on a faulty qubit's reset, which these configurations do not list.
        gates = [
            g for g in properties["gates"] if g["gate"] != "reset" or g["qubits"][0] not in faulty
        ]
        qubits = [
            [*own, broken] if index in faulty else own
            for index, own in enumerate(properties["qubits"])
        ]
        return {**properties, "qubits": qubits, "gates": gates, "backend_name": name}

    def _submit(self, payload):
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS["v2.0"]
        program, options = converter.decoder(converter.model.model_validate(payload["params"]))
        job = {
            "id": f"job{len(self.jobs) + 1}",
            "backend": payload["backend"],
            "program": {"id": "executor"},
            "tags": payload.get("tags", []),
            "session_id": payload.get("session_id"),
            "state": dict(self.new_state),
            "_program": program,
            "_options": options,
            "_payload": payload,
        }
        try:
            for item in program.items:
                assert_hardware_rules(item.circuit, _target(job["backend"]))
                if reason := self.failure and self.failure(item.circuit):
                    job["state"] = {"status": "Failed", "reason": reason}
        except AssertionError as broken:
            job["state"] = {"status": "Failed", "reason": f"not for this hardware: {broken}"}
        self.jobs[job["id"]] = job
        return _public(job)

    def _job(self, job_id, part):
        if (job := self.jobs.get(job_id)) is None:
            return _error(404, "no such job")
        if part == "cancel":
            if job["state"]["status"] not in ("Queued", "Running"):
                return _error(409, "the job has ended")
            job["state"] = {"status": "Cancelled"}
        if part == "metrics":
            usage = {"status": "complete", "qpu_charge_time_seconds": self.seconds_charged}
            return 200, {"usage": usage}
        if part != "results":
            return 200, _public(job)
        return 200, _results(job["_program"]) if job["state"]["status"] == "Completed" else {}


def _error(status, text):
    return status, {"errors": [{"message": text}]}


def _public(job):
    shown = {key: value for key, value in job.items() if not key.startswith("_")}
    return {**shown, "status": job["state"]["status"]}


@cache
def _target(name):
    return DEVICES[name]().target


@cache
def _file(name, kind):
    fake = DEVICES[name]
    return json.loads((Path(fake.dirname) / getattr(fake, f"{kind}_filename")).read_text())


def _results(program):
    for item in program.items:
        if hasattr(item, "samplex"):
            item.samplex.finalize()
    result = run_quantum_program(AerSimulator(), program, SimulatorOptions(seed_simulator=7))
    items = [
        models.QuantumProgramResultItemModel(
            results={name: CompressedTensorModel.from_numpy(array) for name, array in item.items()},
            metadata={},
        )
        for item in result
    ]
    return models.QuantumProgramResultModel(
        data=items,
        metadata=models.MetadataModel(chunk_timing=[]),
        passthrough_data=program.passthrough_data,
        semantic_role=program._semantic_role,
    ).model_dump(mode="json")


class _Handler(BaseHTTPRequestHandler):
    def _serve(self):
        body = self.rfile.read(int(self.headers.get("Content-Length") or 0))
        status, answer = self.server.mock.answer(self.command, self.path, body)
        data = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        if status == 429 and self.server.mock.retry_after:
            self.send_header("Retry-After", str(self.server.mock.retry_after))
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_GET = do_POST = do_PATCH = do_DELETE = _serve

    def log_message(self, *_):
        pass


def without_account(folder, monkeypatch):
    """Keep this process and its children from any real account."""
    for name in list(os.environ):
        if name.startswith(("QISKIT_IBM", "QISKIT_FUNCTIONS")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    credentials = folder / "ibm-credentials.env"
    credentials.write_text("")
    monkeypatch.setenv("IBM_CREDENTIALS_FILE", str(credentials))
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("USERPROFILE", str(folder))
    account_file = folder / ".qiskit" / "qiskit-ibm.json"
    monkeypatch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(account_file))


@contextmanager
def serving(folder, monkeypatch):
    """A mock, with the environment of this process and its children pointing at it."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    server.mock = Mock()
    address = f"http://127.0.0.1:{server.server_port}"
    without_account(folder, monkeypatch)
    for name, value in {
        "IAM_URL": address,
        "GLOBAL_SEARCH_URL": address,
        "GLOBAL_CATALOG_URL": f"{address}/catalog",
        "NO_PROXY": "127.0.0.1",
        "USAGE_DATA_OPT_OUT": "True",
        "QISKIT_IBM_TOKEN": TOKEN,
        "QISKIT_IBM_INSTANCE": INSTANCE,
        "QISKIT_IBM_URL": address + API,
    }.items():
        monkeypatch.setenv(name, value)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server.mock
    finally:
        server.shutdown()
        server.server_close()
