import json
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from cases import as_mesh, ball, plane, read_probes, uniform

import parbem
from parbem.mesh.shapes import sphere


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    case = ball(random={"a": uniform(0, 0.5)}, incident=plane("exp(-((t - 4 - a) / 0.8)**2)"))
    return parbem.solve(case, tmp_path_factory.mktemp("out"))


def test_open_gives_the_result_again(result):
    again = parbem.open(result.folder)
    np.testing.assert_array_equal(again.probes.modes, result.probes.modes)
    assert again.summary == result.summary == json.loads((result.folder / "summary.json").read_text())
    np.testing.assert_allclose(parbem.solve(again.case).probes.std, result.probes.std, atol=1e-12)


def test_the_probe_table_has_full_precision(result):
    table = read_probes(result.folder).reshape(3, -1).T
    assert table.dtype.names == ("probe", "time", "mean", "std", "scattered_mean", "scattered_std")
    np.testing.assert_array_equal(table["time"][:, 0], 0.4 * np.arange(24))
    np.testing.assert_array_equal(table["mean"], result.probes.mean)
    np.testing.assert_array_equal(table["scattered_std"], result.probes.scattered.std)


def test_the_xdmf_points_at_the_statistics(result):
    frames = ElementTree.parse(result.folder / "surface.xdmf").findall("Domain/Grid/Grid")
    assert [float(frame.find("Time").get("Value")) for frame in frames] == result.times[1:].tolist()
    with h5py.File(result.folder / "result.h5") as file:
        for item in frames[9].iter("DataItem"):
            assert file[item.text.split(":")[1]].shape == tuple(map(int, item.get("Dimensions").split()))
        variance = file[frames[9].find("Attribute[@Name='single_layer_variance']/DataItem").text.split(":")[1]]
        np.testing.assert_allclose(variance, result.surface(10).variance)


def test_the_density_has_physical_units():
    """A slowly raised potential U charges a sphere of radius R with the density U/R."""
    radius = 0.001
    case = parbem.Case(
        mesh=as_mesh(sphere(2).scaled(radius)),
        time={"end": 1e-3, "step": 1e-5},
        boundary=[{"condition": "dirichlet", "data": "tanh(t / 1e-4)**2"}],
    )
    assert parbem.solve(case).surface().mean.mean() == pytest.approx(1 / radius, rel=0.04)
