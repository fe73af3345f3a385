import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from qbridge.api.languages import LANGUAGES
from tests.support.fuzz_loop import fuzz
from tests.support.fuzzer import STORED_INPUTS, Fuzzer

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a CPU timer")


@pytest.mark.parametrize("language", LANGUAGES)
def test_any_text_converts_or_gets_a_placed_error(language):
    outcomes, faults = fuzz(Fuzzer(language, seed=0), lambda tried: tried < 400)
    assert not faults, "\n".join(f"{text!a}\n{trace}" for text, trace in faults)
    assert outcomes["converted"] and outcomes["ParseError"] and outcomes["SourceError"]


# In a process of its own, since an audit hook cannot be removed.
PLANT_MARKERS = f"""
import pytest, sympy, sys
from tests.support import fuzzer, stored_fuzzer

with pytest.raises(AssertionError, match="the marker reached"), stored_fuzzer.watching():
    sympy.sympify(stored_fuzzer.MARKERS[1])
sys.argv[1:] = [*{STORED_INPUTS}, "--seconds", "0"]
sys.exit(fuzzer.main())
"""


def test_no_text_in_stored_data_is_run():
    root = Path(__file__).parents[1]
    done = subprocess.run(
        [sys.executable, "-c", PLANT_MARKERS], cwd=root, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    planted = re.findall(r"(\d+) with a planted marker", done.stdout)
    assert len(planted) == len(STORED_INPUTS) and all(map(int, planted))
