import io
from typing import NamedTuple

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from tchedge_cli.cli.main import run

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def frame(self):
        assert self.code == 0, self.err
        return pd.read_csv(io.StringIO(self.out))

    def assert_refused(self, *words):
        assert (self.code, self.out) == (2, "")
        *notes, reason = self.err.splitlines()
        assert all(note.startswith(("note: ", "warning: ")) for note in notes)
        assert reason.startswith("error: ")
        for word in words:
            assert word in reason


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder and an 80-column terminal."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def invoke(*arguments):
        capsys.readouterr()
        code = run([str(argument) for argument in arguments])
        return Ran(code, *capsys.readouterr())

    return invoke
