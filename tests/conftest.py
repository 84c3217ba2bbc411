import pytest
from cases import TOML

from parbem.parallel.launch import launched


def pytest_sessionfinish(session, exitstatus):
    """One rank's account of a success is enough."""
    session.config.option.no_summary |= launched()[0] > 0 and exitstatus == 0


@pytest.fixture
def case_file(tmp_path):
    (tmp_path / "case.toml").write_text(TOML)
    return tmp_path / "case.toml"
