"""What the past takes is foretold, and is given back when the march ends."""

import gc

import pytest
from cases import HARD, SOFT, absorbing, ball, circle, lined, porous, uniform

import parbem
from parbem.history.direct import past
from parbem.history.direct.bands import Band
from parbem.history.direct.footprint import footprint
from parbem.history.direct.storage import Storage, assemble
from parbem.history.direct.tile_set import TileSet
from parbem.history.fft.oscillators import Oscillators
from parbem.marching.loop import Marcher

RUNS = {
    "direct": ball(1, absorbing("a"), random={"a": uniform(1, 2)}, chaos={"degree": 1}),
    "fft": ball(1, HARD, solver={"history": "fft"}),
    "material": ball(1, lined(), materials=porous(15, 0.3)),
    "tails": circle(1),
}


@pytest.mark.parametrize("backend", ["scipy", "petsc"])
@pytest.mark.parametrize("name", RUNS)
@pytest.mark.slow
def test_matrices_do_not_wait_for_the_garbage_collector(name, backend):
    def alive():
        return sum(type(one) in (Band, Marcher, Oscillators, Storage, TileSet) for one in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = alive()
        parbem.solve(RUNS[name].replace(solver={"backend": backend}))
        assert alive() == before
    finally:
        gc.enable()


@pytest.mark.parametrize(("level", "step", "wall"), [(3, 0.4, SOFT), (4, 0.25, SOFT), (3, 0.1, absorbing(1))])
@pytest.mark.slow
def test_the_sparse_entries_are_foretold(level, step, wall, monkeypatch):
    estimated_sizes, real = [], []

    def counting(integrator, plan, blocking, *more):
        storage, size = assemble(integrator, plan, blocking, *more), footprint(integrator, blocking)
        estimated_sizes.extend([size.near_entries, size.current_entries])
        for below in (blocking.near_lags, 1):
            real.append(sum((1 + near.where[3] % 2)[near.where[2] < below].sum() for near in storage.near))
        return storage

    monkeypatch.setattr(past, "assemble", counting)
    parbem.solve(ball(level, wall, time={"end": 12 * step, "step": step}))
    assert real and estimated_sizes == pytest.approx(real, rel=0.15)
