import doctest
import inspect
import re
import shutil
import warnings

import pytest

import qbridge
from tests.support.corpus import EXAMPLES

every_name = pytest.mark.parametrize("name", qbridge.__all__)
FUNCTIONS = [name for name in qbridge.__all__ if inspect.isfunction(getattr(qbridge, name))]


@every_name
def test_the_examples_print_what_they_show(name, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    value = getattr(qbridge, name)
    assert ">>> " in value.__doc__
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), []
    with warnings.catch_warnings(action="error", category=qbridge.QBridgeWarning):
        for test in doctest.DocTestFinder().find(value, name, False, {"qbridge": qbridge}):
            runner.run(test, out=report.append)
    assert runner.tries and not runner.failures, "".join(report)


@pytest.mark.parametrize(
    "name", [*FUNCTIONS, "Limits", "CirqSampler", "QiskitSampler", "QiskitEstimator"]
)
def test_every_argument_is_described_with_what_comes_back_and_what_is_raised(name):
    value = getattr(qbridge, name)
    described = re.findall(r"^    \**(\w+): ", inspect.getdoc(value), re.MULTILINE)
    signature = inspect.signature(value)
    assert [each for each in signature.parameters if each not in described] == []
    assert "Raises:" in value.__doc__
    assert "Returns:" in value.__doc__ or signature.return_annotation in ("None", None)
