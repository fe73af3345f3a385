"""What the fuzzers share: small limits, and the loop that tries inputs and collects faults."""

import signal
import traceback
import warnings
from collections import Counter

import qbridge

# Small, so that an input which asks for much work is refused at once and the next is tried.
LIMITS = qbridge.Limits(qubits=64, bits=4000, steps=20_000, instructions=20_000)
CPU_SECONDS_AN_INPUT = 10


class TooSlowError(BaseException):
    pass


def fuzz(fuzzer, more):
    """Try inputs while `more(count)`; give the outcomes, and an input for each fault.

    The fuzzer has `next_input()`, which gives text, and `try_one(text)`, which names the outcome.
    """
    outcomes, faults = Counter(), {}
    previous = signal.signal(signal.SIGVTALRM, _too_slow)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while more(outcomes.total()):
            text = fuzzer.next_input()
            signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS_AN_INPUT)
            try:
                outcomes[fuzzer.try_one(text)] += 1
            except (KeyboardInterrupt, SystemExit):
                raise
            except BaseException as fault:
                outcomes["FAULT"] += 1
                last = traceback.extract_tb(fault.__traceback__)[-1]
                kind = type(fault).__name__, last.filename, last.lineno
                if kind not in faults or len(text) < len(faults[kind][0]):
                    faults[kind] = text, "".join(traceback.format_exception(fault, limit=-5))
            finally:
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, previous)
    return outcomes, list(faults.values())


def _too_slow(*_):
    raise TooSlowError
