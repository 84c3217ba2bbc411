import pytest
from cases import TOML

from parbem.boundaries.formulations import FORMULATIONS
from parbem.parallel.launch import launched


def pytest_sessionfinish(session, exitstatus):
    """One rank's account of a success is enough."""
    session.config.option.no_summary |= launched()[0] > 0 and exitstatus == 0


@pytest.fixture
def as_if_begun_earlier(monkeypatch):
    """A case that asks for the corrected time scheme gets it, as only a run of an earlier release does."""
    from parbem.model.building import build_model

    def corrected(case, surface, records, step, _):
        return build_model(case, surface, records, step, list(FORMULATIONS) * (case.solver.time_scheme == "corrected"))

    monkeypatch.setattr("parbem.simulation.preparation.build_model", corrected)
    for module in "simulation.preparation", "studies.plan":
        monkeypatch.setattr(f"parbem.{module}.with_time_scheme", lambda case, _: case)


@pytest.fixture
def case_file(tmp_path):
    (tmp_path / "case.toml").write_text(TOML)
    return tmp_path / "case.toml"
