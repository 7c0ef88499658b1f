import pytest

from tchedge_cli.errors import as_flag, spelt_by


@pytest.fixture(autouse=True)
def messages_as_in_the_shell():
    with spelt_by(as_flag):
        yield
