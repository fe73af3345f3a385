import signal

import pytest

from qbridge.api.languages import LANGUAGES
from tests.support.fuzzer import Fuzzer


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a CPU timer")
@pytest.mark.parametrize("language", LANGUAGES)
def test_any_text_converts_or_gets_a_placed_error(language):
    outcomes, faults = Fuzzer(language, seed=0).run(lambda tried: tried < 400)
    assert not faults, "\n".join(f"{text!a}\n{trace}" for text, trace in faults)
    assert outcomes["converted"] and outcomes["ParseError"] and outcomes["SourceError"]
