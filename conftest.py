"""What the tests and the docstrings' examples share. An example may use the name `tchedge`."""

import pytest

import tchedge
from tchedge_cli.strategies import STRATEGIES


@pytest.fixture(autouse=True)
def _with_tchedge(doctest_namespace):
    doctest_namespace["tchedge"] = tchedge


@pytest.fixture(autouse=True)
def forget_own_rules():
    before = dict(STRATEGIES)
    yield
    STRATEGIES.clear()
    STRATEGIES.update(before)
