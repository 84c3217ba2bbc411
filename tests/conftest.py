import pytest
from cases import TOML


@pytest.fixture
def case_file(tmp_path):
    (tmp_path / "case.toml").write_text(TOML)
    return tmp_path / "case.toml"
