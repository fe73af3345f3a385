"""Quantum Inspire's service on loopback, for QuTech's real clients to talk to.

It reads each program with OpenSquirrel, as the service does, fails one that the device's gates or
couplings do not allow, and runs the others on qxelarator.
"""

import json
import os
import re
import threading
import time
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from urllib.parse import parse_qs, urlsplit

from opensquirrel import Circuit
from opensquirrel.passes.validator import InteractionValidator, PrimitiveGateValidator

from tests.support.qx import qx_counts

TOKEN = "made-up-access-3e81c0d7"
REFRESH_TOKEN = "made-up-refresh-94ab27f1"
NEW_TOKEN = "made-up-access-renewed-60c5"

_EVERYWHERE = "I X90 mX90 Y90 mY90 Rz CZ measure wait init barrier"
_TUNA = f"{_EVERYWHERE} X Y Z S Sdag T Tdag Rx Ry CNOT"
DEVICES = {
    "Spin-2+": (_EVERYWHERE, "01"),
    "Tuna-5": (_TUNA, "02 12 23 24"),
    "Tuna-9": (_TUNA, "01 02 13 14 24 25 36 46 47 57 68 78"),
    "Starmon-7": (f"{_TUNA} H SWAP", "02 03 13 14 25 35 36 46"),
}
_NOW = "2026-01-01T00:00:00Z"


def backend_type(name, number):
    gates, pairs = DEVICES[name]
    couplings = [[int(a), int(b)] for pair in pairs.split() for a, b in (pair, pair[::-1])]
    return {
        **dict.fromkeys(["infrastructure", "description", "image_id", "identifier"], "mock"),
        "id": number,
        "name": name,
        "is_hardware": True,
        "supports_raw_data": True,
        "features": [],
        "default_compiler_config": {},
        "gateset": gates.split(),
        "topology": couplings,
        "nqubits": max(map(max, couplings)) + 1,
        "status": "idle",
        "messages": {},
        "default_number_of_shots": 1024,
        "max_number_of_shots": 4096,
        "enabled": True,
        "job_execution_time_limit": 300,
        "max_jobs_per_batch_job": 5,
        "batchjobs_per_queue_limit": 5,
    }


def validate(text, device):
    """OpenSquirrel's two validators. They raise ValueError."""
    circuit = Circuit.from_string(text)
    if circuit.qubit_register_size > device["nqubits"]:
        raise ValueError("too many qubits")
    neighbours = {}
    for first, second in device["topology"]:
        neighbours.setdefault(str(first), []).append(second)
    circuit.validate(PrimitiveGateValidator(device["gateset"]))
    circuit.validate(InteractionValidator(neighbours))


class Mock:
    """Set its attributes, or those of a device, to change how the service behaves."""

    def __init__(self):
        self.devices = {name: backend_type(name, i) for i, name in enumerate(DEVICES, 1)}
        self.files, self.jobs, self.batches, self.results = {}, {}, {}, {}
        self.requests = []
        self.faults = {}
        """For a request such as "POST /jobs", the status and the text to answer with."""
        self.acts_anyway = False
        """A request with a fault takes effect all the same."""
        self.paused = False
        """Batch jobs stay in the queue until `work` is called."""
        self.shots_lost = 0
        self.failure = None
        """A function of a program's text that gives the message to fail it with, or None."""
        self.address = None
        self._token = TOKEN
        self._ids = count(4711)
        self._lock = threading.Lock()

    @property
    def programs(self):
        return [each["content"] for each in self.files.values()]

    def queued(self):
        return [each for each in self.batches.values() if each["status"] == "queued"]

    def work(self):
        """Run all that is in the queue."""
        for batch in self.queued():
            for job in map(self.jobs.get, batch["job_ids"]):
                if job["status"] == "planned":
                    self._run(job, self._device(batch["backend_type_id"]))
            batch["status"] = "finished"

    def answer(self, method, address, authorization, body):
        parts = urlsplit(address)
        request = f"{method} {parts.path.rstrip('/')}"
        with self._lock:
            self.requests.append(request)
            if request not in self.faults or self.acts_anyway:
                answer = self._routed(request, parse_qs(parts.query), authorization, body)
            if request in self.faults:
                status, text = self.faults[request]
                return status, {"detail": text}
            return answer

    def _routed(self, request, query, authorization, body):
        if request == "GET /sign-in":
            endpoints = ("token_endpoint", "device_authorization_endpoint")
            return 200, dict.fromkeys(endpoints, f"{self.address}/token")
        if request == "POST /token":
            assert parse_qs(body.decode())["refresh_token"] == [REFRESH_TOKEN]
            self._token = NEW_TOKEN
            return 200, {"access_token": NEW_TOKEN, "expires_in": 300, "refresh_token": "next-one"}
        if request == "GET /backend_types":
            return _page(list(self.devices.values()), query)
        if authorization != f"Bearer {self._token}":
            return 401, {"detail": f"not valid: {authorization}"}
        if request.startswith("POST "):
            return self._create(request.removeprefix("POST /"), json.loads(body))
        if request == "GET /languages":
            return _page([{"id": 2, "name": "cQASM", "version": "3.0"}], query)
        if request == "GET /batch_jobs":
            return _page([b for b in self.batches.values() if str(b["id"]) in query["id"]], query)
        number = int(re.search(r"\d+", request)[0])
        match request.replace(str(number), "N"):
            case "GET /backend_types/N":
                return 200, self._device(number)
            case "GET /files/N":
                return 200, self.files[number]
            case "GET /jobs/N":
                return 200, self.jobs[number]
            case "GET /results/job/N":
                return _page(self.results.get(number, []), query)
            case "PATCH /jobs/N" if self.jobs[number]["status"] == "planned":
                self.jobs[number]["status"] = json.loads(body)["status"]
                return 200, self.jobs[number]
            case "PATCH /batch_jobs/N/enqueue":
                return self._enqueue(self.batches[number])
        return 409, {"detail": f"not now: {request}"}

    def _device(self, number):
        return next(each for each in self.devices.values() if each["id"] == number)

    def _create(self, kind, given):
        made = {"id": next(self._ids), "created_on": _NOW, "link": None, "hash": "0", **given}
        times = dict.fromkeys(["queued_at", "reserved_at", "finished_at"])
        if kind == "files":
            self.files[made["id"]] = made
        elif kind == "batch_jobs":
            made |= {**times, "status": "planned", "user_id": 1, "backend_id": None, "job_ids": []}
            made["aggregated_algorithm_type"] = "quantum"
            self.batches[made["id"]] = made
        elif kind == "jobs":
            batch = self.batches[given["batch_job_id"]]
            device = self._device(batch["backend_type_id"])
            if (
                given["number_of_shots"] > device["max_number_of_shots"]
                or len(batch["job_ids"]) >= device["max_jobs_per_batch_job"]
                or given["raw_data_enabled"] > device["supports_raw_data"]
            ):
                return 422, {"detail": "past the device's limits"}
            made |= {**times, "status": "planned", "algorithm_type": "quantum"}
            made |= dict.fromkeys(["session_id", "trace_id", "message"], "")
            batch["job_ids"].append(made["id"])
            self.jobs[made["id"]] = made
        return 201, made

    def _enqueue(self, batch):
        if batch["status"] != "planned":
            return 409, {"detail": "queued before"}
        if (
            len(self.queued())
            >= self._device(batch["backend_type_id"])["batchjobs_per_queue_limit"]
        ):
            return 429, {"detail": "the queue is full"}
        batch["status"] = "queued"
        if not self.paused:
            self.work()
        return 200, batch

    def _run(self, job, device):
        text = self.files[job["file_id"]]["content"]
        try:
            validate(text, device)
            message = self.failure and self.failure(text)
        except (ValueError, OSError) as error:
            message = str(error)
        if message:
            job |= {"status": "failed", "message": message, "trace_id": "trace-1"}
            return
        done = job["number_of_shots"] - self.shots_lost
        counts = qx_counts(text, done, job["id"]) if done else {}
        job["status"] = "completed"
        self.results[job["id"]] = [
            {
                "id": next(self._ids),
                "created_on": _NOW,
                "job_id": job["id"],
                "execution_time_in_seconds": 1,
                "shots_requested": job["number_of_shots"],
                "shots_done": done,
                "results": counts,
                "raw_data": list(Counter(counts).elements()) if job["raw_data_enabled"] else None,
            }
        ]


def _page(items, query, size=3):
    page = int(query.get("page", [1])[0])
    own = items[(page - 1) * size :][:size]
    pages = -(-len(items) // size)
    return 200, {"items": own, "total": len(items), "page": page, "size": size, "pages": pages}


class _Handler(BaseHTTPRequestHandler):
    def _serve(self):
        body = self.rfile.read(int(self.headers.get("Content-Length") or 0))
        authorization = self.headers.get("Authorization")
        status, answer = self.server.mock.answer(self.command, self.path, authorization, body)
        data = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_GET = do_POST = do_PATCH = _serve

    def log_message(self, *_):
        pass


def log_in(home, address, *, expired=False):
    """Write what `qi login` would, with every host on loopback."""
    tokens = {"access_token": TOKEN, "refresh_token": REFRESH_TOKEN, "expires_in": 3600}
    account = {
        "client_id": "client",
        "audience": "audience",
        "code_challenge_method": "S256",
        "code_verifyer_length": 64,
        "well_known_endpoint": f"{address}/sign-in",
        "tokens": {**tokens, "generated_at": 0 if expired else time.time()},
        "team_member_id": 7,
    }
    path = home / ".quantuminspire" / "config.json"
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps({"default_host": address, "auths": {address: account}}))
    return path


@contextmanager
def serving(home, monkeypatch):
    """A mock, with the home folder of this process and its children logged in to it."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    server.mock = Mock()
    server.mock.address = f"http://127.0.0.1:{server.server_port}"
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("USERPROFILE", str(home))
    log_in(home, server.mock.address)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server.mock
    finally:
        server.shutdown()
        server.server_close()
