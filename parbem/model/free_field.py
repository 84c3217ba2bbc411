"""The sound field without the body: the incident waves, the ground and the probes."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from parbem.arrays import Array
from parbem.case import limits
from parbem.case.case import Case
from parbem.chaos.basis import Chaos
from parbem.chaos.rules import Rule
from parbem.environment.echo import Echo
from parbem.environment.half_space import AbsorbingGround, HalfSpace
from parbem.errors import InputError
from parbem.expressions.coordinates import for_sample
from parbem.expressions.scope import POSITION, Expression, Scope
from parbem.materials.material import Material, Materials
from parbem.mesh.surface import Surface
from parbem.model.names import Names, Records, variables_of
from parbem.model.probes import ProbePositions
from parbem.model.sources import Sources, sources_of
from parbem.model.waves import WaveCoordinates, wave_coordinates
from parbem.sources.excitation import Excitation
from parbem.sources.incident import SOURCES, Image, PlaneWave, PointSource, Wave
from parbem.sources.near_walls import off_the_wall
from parbem.sources.onset import Onset
from parbem.storage.legacy import conventions_of
from parbem.time_grid import TimeGrid

Nodes = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class FreeField:
    """The sound field of a case without its body. `build_free_field` makes it, for a run and for a stored result.

    Attributes
    ----------
    surface : Surface
        The mesh, which gives the images, and keeps a source on a wall in the air.
    time : TimeGrid
        The steps of the run.
    excitation : Excitation
        The pulse of a frequency response.
    records : Records
        The measured signals, vibrations and impedances, and the modes of the random fields.
    scope, chaos, medians
        The names that expressions may use, the polynomial basis, and the median of each random variable.
    sources : Sources
        The entries that make up each source.
    signals, onsets, wave_coordinates
        For each incident wave its signal, how that begins, and its position or direction.
    probe_positions : ProbePositions
        The probes, whose positions may be random.
    materials : Materials
        The case's materials, which remember their fits.
    half_space : HalfSpace or None
        The ground.
    """

    surface: Surface
    time: TimeGrid
    excitation: Excitation
    records: Records
    scope: Scope
    chaos: Chaos
    medians: dict[str, Array]
    sources: Sources
    signals: tuple[Expression, ...]
    onsets: tuple[Onset, ...]
    wave_coordinates: tuple[WaveCoordinates, ...]
    probe_positions: ProbePositions
    materials: Materials
    half_space: HalfSpace | None
    _positions_in_the_air: dict[bytes, Array] = field(default_factory=dict)

    @property
    def speed(self) -> float:
        """The speed of sound, in metres a second."""
        return self.time.speed

    @cached_property
    def moving(self) -> frozenset[str]:
        """The random variables that move a wave."""
        return frozenset[str]().union(*(coordinates.inputs for coordinates in self.wave_coordinates))

    @property
    def has_random_positions(self) -> bool:
        """Whether a wave or a probe moves with the random variables."""
        return bool(self.moving or self.probe_positions.moving)

    @property
    def ground_material(self) -> Material | None:
        """The admittance of the ground, if it absorbs."""
        return None if self.half_space is None else self.half_space.material

    @property
    def open_ground(self) -> AbsorbingGround | None:
        """The ground, if it absorbs and has no end."""
        return None if self.half_space is None else self.half_space.absorbing

    @property
    def inputs(self) -> frozenset[str]:
        """The names on which the incident waves depend."""
        inputs = self.moving.union(*(signal.inputs for signal in self.signals))
        return inputs | self.open_ground.material.inputs if self.open_ground and self.signals else inputs

    @cached_property
    def direct(self) -> list[PlaneWave | PointSource]:
        """The incident waves, where the medians of the variables put them."""
        return [self.placed(number, {}) for number in range(len(self.wave_coordinates))]

    @cached_property
    def waves(self) -> list[Wave]:
        """The incident waves at the medians, followed by their images."""
        return self._with_images(self.direct)

    @cached_property
    def lone_plane_waves(self) -> dict[int, int]:
        """The number of the wave of each source that is one plane wave and nothing else."""
        return {
            source: number
            for number, (coordinates, source) in enumerate(
                zip(self.wave_coordinates, self.sources.of_incident, strict=True)
            )
            if not coordinates.is_position and self.sources.is_one_wave(source)
        }

    @cached_property
    def leads(self) -> Array:
        """The seconds by which each source's wave comes earlier in the run than the case says."""
        seconds = np.zeros(len(self.sources))
        for source, number in self.lone_plane_waves.items():
            wave = self.direct[number]
            assert isinstance(wave, PlaneWave)
            seconds[source] = np.sum(wave.origin * wave.direction) / self.speed
        return seconds

    def placed(self, number: int, nodes: Nodes) -> PlaneWave | PointSource:
        """Return an incident wave, where the first of the quadrature nodes puts it."""
        coordinates = self.wave_coordinates[number]
        signal = self.signals[number]
        sample = {name: nodes.get(name, self.medians[name])[:1] for name in coordinates.inputs}
        (vector,) = coordinates.at(sample)
        if coordinates.is_position:
            return SOURCES[len(vector)](signal, self._in_the_air(vector))
        if not vector.any():
            raise InputError(f"{coordinates.key} is zero{for_sample(sample, coordinates.inputs, 0)}.")
        direction = vector / math.hypot(*vector)
        if self.surface.image_sign < 0:
            # The wave that has the signal is the one that goes down.
            direction[-1] = -abs(direction[-1])
        is_lone = self.sources.of_incident[number] in self.lone_plane_waves and not coordinates.inputs
        if is_lone and self.excitation.origin is not None:
            return PlaneWave(signal, direction, np.array(self.excitation.origin))
        return PlaneWave(signal, direction)

    def rules(self, inputs: frozenset[str]) -> Iterator[Rule]:
        """Return the parts of a quadrature rule, in each of which the waves keep their positions."""
        return Rule(self.chaos, inputs, costly=self.moving).parts(self.moving)

    def placements(self, number: int, with_signal: bool = False) -> Iterator[tuple[Rule, Wave]]:
        """Yield an incident wave and its images at each of their positions, with that part of the rule."""
        inputs = self.wave_coordinates[number].inputs | (self.signals[number].inputs if with_signal else frozenset())
        for rule in Rule(self.chaos, inputs, costly=self.moving).parts(self.wave_coordinates[number].inputs):
            for wave in self._with_images([self.placed(number, rule.nodes)]):
                yield rule, wave

    def waves_of(self, source: int, nodes: Nodes) -> list[Wave]:
        """Return the waves of one source and their images, where the first of the nodes puts them."""
        numbers = [number for number, own in enumerate(self.sources.of_incident) if own == source]
        return self._with_images([self.placed(number, nodes) for number in numbers])

    def echoes(self, nodes: Nodes, scene: Array) -> list[Echo]:
        """Return what an absorbing ground adds to each wave and its image, for points as far as those of `scene`."""
        if (ground := self.open_ground) is None:
            return []
        return [
            Echo(self.placed(number, nodes), ground, self.time, nodes, scene)
            for number in range(len(self.wave_coordinates))
        ]

    def _with_images(self, waves: list[PlaneWave | PointSource]) -> list[Wave]:
        _, *reflections = self.surface.images
        return [*waves, *(Image(wave, reflection) for reflection in reflections for wave in waves)]

    def _in_the_air(self, position: Array) -> Array:
        if len(position) != self.surface.shape.dimension:
            return position
        if (key := position.tobytes()) not in self._positions_in_the_air:
            self._positions_in_the_air[key] = off_the_wall(self.surface, position)
        return self._positions_in_the_air[key]


def build_free_field(
    case: Case,
    surface: Surface,
    records: Records,
    step: float,
    steps: int,
    excitation: Excitation,
    scheme: str | None = None,
    pulse: Callable[[Any], Any] | None = None,
) -> FreeField:
    """Build the free field of a case whose medium and ground are numbers.

    `scheme` is the time scheme, if that is not the one that the case names. `pulse` is what the expressions get for
    "excitation", if they are to be tried with another function than it.
    """
    speed = case.medium.sound_speed
    names = Names(case, speed, case.medium.density, records, pulse or excitation)
    scope = names.scope
    chaos = make_chaos(case)
    signals = [
        scope.expression(entry.signal, f"incident[{number}].signal", POSITION)
        for number, entry in enumerate(case.incident, 1)
    ]
    onsets = []
    if case.response is None and conventions_of(case).switches_signals_on:
        onsets = [Onset(signal, scope.constants, names.medians) for signal in signals]
        signals = [onset.signal for onset in onsets]
    # A distant source's pulse leaves before time 0.
    start = min(float(excitation.times(step)[0]), 0.0) if excitation.quiet else 0.0
    materials = Materials(case, scope, lambda name: records.measured.impedances[name])
    return FreeField(
        surface=surface,
        time=TimeGrid(speed, step, steps, start, scheme or case.solver.time_scheme),
        excitation=excitation,
        records=records,
        scope=scope,
        chaos=chaos,
        medians=names.medians,
        sources=sources_of(case),
        signals=tuple(signals),
        onsets=tuple(onsets),
        wave_coordinates=tuple(wave_coordinates(case, scope)),
        probe_positions=ProbePositions(case.probes.points, scope, chaos, names.medians),
        materials=materials,
        half_space=None if case.ground is None else HalfSpace.of(case.ground, surface, scope, materials),
    )


def make_chaos(case: Case) -> Chaos:
    """Return the polynomial basis of a case. Refuse one with too many modes."""
    degree, truncation = case.chaos.degree, case.chaos.truncation
    if (chaos := Chaos(variables_of(case), degree, truncation)).size > limits.MODES:
        remedy = 'set chaos.truncation = "total", or lower' if truncation == "tensor" else "lower"
        raise InputError(
            f"chaos.degree: degree {chaos.degree} in {len(case.random)} variables gives over {limits.MODES:,} modes; "
            f"{remedy} the degree."
        )
    return chaos
