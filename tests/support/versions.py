"""Marks for tests whose own code needs a newer framework than the oldest that we support."""

import pytest
import qiskit
from packaging.version import Version


def needs_qiskit(release):
    older = Version(qiskit.__version__) < Version(release)
    return pytest.mark.skipif(older, reason=f"needs Qiskit {release}")
