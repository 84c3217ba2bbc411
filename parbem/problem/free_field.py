"""What there is without the body: the incident waves, and the random variables and names that they use."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from parbem.arrays import Array
from parbem.case import limits, tables
from parbem.case.case import Case
from parbem.chaos.basis import Chaos, count_modes
from parbem.errors import InputError
from parbem.expressions.scope import PLACE, Scope
from parbem.materials.material import Material, Materials
from parbem.problem.response.sources import sources_of
from parbem.sources.excitation import Excitation
from parbem.sources.ground.echo import Echo
from parbem.sources.incident import SOURCES, Clock, Image, PlaneWave, PointSource, Wave
from parbem.sources.measured.loading import Measured


class FreeField:
    def __init__(self, case: Case) -> None:
        self.speed = case.medium.sound_speed
        # These are set once the mesh and the step are known.
        self.in_a_room = False
        self.measured, self.clock, self.corrected = Measured(), Clock(self.speed, 0.0, 0), False
        self.excitation = Excitation()
        self.sounding: Callable[[Any], Any] = self.excitation  # what expressions get for it, which its design varies
        self.sources = sources_of(case)
        self.hat_in_time = case.solver.time_scheme == "paper"  # of the single layer, instead of constants
        self.chaos = make_chaos(case)
        self.scope = Scope({"c": self.speed, "rho": case.medium.density, "pi": np.pi}, case.random)
        if case.response is not None:
            self.scope.add_signal("excitation", lambda times: self.sounding(times), "response")
        for name in case.signals:
            self.scope.add_signal(name, partial(self._signal, name), f"signals.{name}")
        for name in case.vibrations:
            self.scope.add_field(name, partial(self._vibration, name), f"vibrations.{name}")
        for name, source in case.define.items():
            self.scope.define(name, source, f"define.{name}")
        direct = [self._wave(entry, f"incident[{i}]") for i, entry in enumerate(case.incident, 1)]
        self.waves: list[Wave] = [*direct, *(Image(wave, case.ground.height) for wave in direct if case.ground)]
        self._direct, self._height = direct, case.ground.height if case.ground else 0.0
        self.materials = Materials(case, self.scope, lambda name: self.measured.impedances[name])
        self.ground = self._absorbing(case.ground) if case.ground and case.ground.absorbs else None

    @property
    def open_ground(self) -> Material | None:
        """An absorbing ground without end. In a closed room it is only a floor, which the apron covers."""
        return None if self.in_a_room else self.ground

    def set_clock(self, step: float, steps: int) -> None:
        """A distant source's pulse leaves before time 0."""
        start = min(float(self.excitation.times(step)[0]), 0.0) if self.excitation.quiet else 0.0
        self.clock = Clock(self.speed, step, steps, start)

    def waves_of(self, source: int) -> list[Wave]:
        return [wave for wave, own in zip(self.waves, self.sources.of_incident * 2, strict=False) if own == source]

    def echoes(self, nodes: Mapping[str, Array], scene: Array) -> list[Echo]:
        """What an absorbing ground adds to the waves and their images, at points as far as those of `scene`."""
        ground = self.open_ground
        return [Echo(wave, ground, self._height, self.clock, nodes, scene) for wave in self._direct if ground]

    @property
    def inputs(self) -> frozenset[str]:
        """On which the incident waves depend."""
        inputs = frozenset().union(*(wave.signal.inputs for wave in self.waves))
        return inputs | self.open_ground.inputs if self.open_ground and self.waves else inputs

    def _absorbing(self, ground: tables.Ground) -> Material:
        if ground.alpha is None:
            return self.materials.find(ground.material or "", "ground.material")
        return self.materials.constant(self.scope.expression(ground.alpha, "ground.alpha", ("t", *PLACE)))

    def _signal(self, name: str, times: Any) -> Array:
        if name not in self.measured.signals:
            raise InputError(f"signals.{name} cannot be used to select cells.")
        return self.measured.signals[name](times)

    def _vibration(self, name: str, *where: Array) -> Any:
        return self.measured.vibrations[name].at(*where)

    def _wave(self, entry: tables.PlaneWave | tables.PointSource, key: str) -> PlaneWave | PointSource:
        signal = self.scope.expression(entry.signal, f"{key}.signal", without=PLACE)
        if isinstance(entry, tables.PointSource):
            return SOURCES[len(entry.position)](signal, np.array(entry.position))
        return PlaneWave(signal, np.array(entry.direction) / np.linalg.norm(entry.direction))


def make_chaos(case: Case) -> Chaos:
    degree, truncation = case.chaos.degree, case.chaos.truncation
    if count_modes(len(case.random), degree, truncation) > limits.MODES:
        mend = 'set chaos.truncation = "total", or lower' if truncation == "tensor" else "lower"
        raise InputError(
            f"chaos.degree: degree {degree} in {len(case.random)} variables gives over {limits.MODES:,} modes; "
            f"{mend} the degree."
        )
    return Chaos({name: entry.build() for name, entry in case.random.items()}, degree, truncation)
