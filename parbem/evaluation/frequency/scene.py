"""The field of a solution at one frequency, near and far. Columns run over (source, reduced mode)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.boundaries.formulations import FormulationKind
from parbem.case.case import Case
from parbem.chaos.rules import Rule
from parbem.errors import InputError
from parbem.evaluation.frequency.waves.ground import GroundExcess
from parbem.evaluation.frequency.waves.near import Receivers
from parbem.evaluation.frequency.waves.poles import Lumping, Poles
from parbem.evaluation.geometry import above_flush_cells, has_own_cells, radiating_surface, receives_scattered_field
from parbem.evaluation.silence import is_silent_inside
from parbem.mesh.queries import moved_into_air, underground
from parbem.mesh.surface import Surface
from parbem.model.free_field import FreeField
from parbem.sources.incident import PlaneWave, PointSource
from parbem.sources.near_walls import is_close


def weighed(modes: Array, share: Array | None) -> Array:
    """Return modes times one quadrature node's share of a Galerkin product. Without a share they stay as they are."""
    return modes if share is None else modes @ share.T @ share


class Scene:
    """All that the evaluation needs and that does not depend on the frequency.

    `solved` is the solution's basis, as (mode, reduced mode). Fields are given in `basis`, which has `directions`
    reduced modes.
    """

    def __init__(
        self, case: Case, free_field: FreeField, surface: Surface, formulation: FormulationKind, solved: Array
    ) -> None:
        self.case, self.free_field, self.surface, self.formulation = case, free_field, surface, formulation
        # The field at a random position, or from one, has more reduced modes than the load on the surface.
        self.basis = np.eye(len(solved)) if free_field.has_random_positions else solved
        self.reduced_modes = self.basis.shape[1]
        absorbing = free_field.open_ground
        self.ground = None if absorbing is None else GroundExcess(free_field, absorbing, self.reduced_modes)
        self.lumping = Lumping(radiating_surface(surface, absorbing))
        self.is_silent_inside = is_silent_inside(case, surface, formulation)

    @cached_property
    def placements(self) -> list[list[tuple[PlaneWave | PointSource, Array | None]]]:
        """Each incident wave at each of its positions, with that position's share as `weighed` takes it."""
        free_field = self.free_field
        found = []
        for number, position in enumerate(free_field.wave_coordinates):
            rule = Rule(free_field.chaos, position.inputs, lean=True)
            samples = ({name: values[n:] for name, values in rule.nodes.items()} for n in range(len(rule)))
            shares = rule.lifting() if position.inputs else [None]
            found.append([(free_field.placed(number, at), share) for at, share in zip(samples, shares, strict=True)])
        return found

    @cached_property
    def has_source_by_a_wall(self) -> bool:
        """Whether an incident wave is too singular on the surface for the usual quadrature rule."""
        waves = (wave for own in self.placements for wave, _ in own)
        positions = np.array([wave.position for wave in waves if isinstance(wave, PointSource)])
        return bool(is_close(self.surface, np.arange(len(self.surface.cells)), positions).any())

    def receivers(self, points: Array) -> Receivers:
        """Return the receivers at points in metres, followed by their images."""
        return Receivers(self.lumping, self.surface.images.of_points(moved_into_air(self.lumping.surface, points)))

    @cached_property
    def flush_receivers(self) -> tuple[Array, Receivers]:
        """The flush cells, and the receivers just above them, which the apron's field reaches too."""
        flush, points = above_flush_cells(self.surface)
        return flush, Receivers(Lumping(self.surface), self.surface.images.of_points(points))


@dataclass(frozen=True, eq=False)
class TimeHarmonicField:
    """The solution of some sources at one wavenumber, for a unit of excitation.

    The layers are (cell or vertex, column), and `signals` is (incident wave, reduced mode).
    """

    scene: Scene
    wavenumber: float
    sources: range
    single: Array
    double: Array | None
    signals: Array

    def scattered(self, receivers: Receivers) -> Array:
        """Return the scattered pressure as (point, column), at receivers that `Scene.listeners` has made."""
        scene = self.scene
        field = scene.surface.images.summed(receivers.field_of(self._radiating, self.double, self.wavenumber))
        points = receivers.points[: len(field)]
        if scene.ground and has_own_cells(scene.surface):
            field += scene.ground.of_poles(self._poles, points, self.wavenumber)
        return field * receives_scattered_field(scene.surface, points)[:, None]

    def incident(self, points: Array) -> Array:
        """Return the incident pressure with its reflection in the ground, as (point, column)."""
        scene, k = self.scene, self.wavenumber
        images = scene.surface.images
        with_images = images.of_points(points)
        field = np.zeros((len(points), self.single.shape[1]), complex)
        for number, wave, columns, signal in self._waves():
            if isinstance(wave, PointSource):
                if not np.linalg.norm(points - wave.position, axis=1).all():
                    raise InputError(
                        f"incident[{number + 1}]: the field is wanted at the source, where it is infinite."
                    )
                pole = Poles(np.array([wave.position]), np.zeros(1), signal)
                field[:, columns] += images.summed(pole.at(with_images, k))
                if scene.ground:
                    field[:, columns] += scene.ground.of_poles(pole, points, k)
                continue
            heading = wave.direction
            waves = np.exp(-1j * k * with_images @ heading)[:, None] * signal
            field[:, columns] += images.summed(waves)
            if scene.ground:
                rising = waves[: len(points)] if heading[-1] > 0 else waves[len(points) :]
                field[:, columns] += scene.ground.of_plane_waves(np.abs(heading[-1:]), rising, k)
        return field * ~underground(scene.surface, points)[:, None]

    def far(self, directions: Array, total: bool = False) -> Array:
        """Return the far field as (direction, column). With `total` it includes the point sources' own field."""
        field = self._far(self._poles, directions)
        if not has_own_cells(self.scene.surface):
            field[:] = 0
        if not total:
            return field
        for _, wave, columns, signal in self._waves():
            if isinstance(wave, PointSource):
                field[:, columns] += self._far(Poles(np.array([wave.position]), np.zeros(1), signal), directions)
        return field

    def _far(self, poles: Poles, directions: Array) -> Array:
        k = self.wavenumber
        ground = self.scene.ground
        fields = []
        for reflection in self.scene.surface.images:
            # The far field is about the origin, which the reflection moves.
            phases = np.exp(1j * k * directions @ reflection.of_points(np.zeros(directions.shape[1])))
            fields.append(reflection.sign * phases[:, None] * poles.towards(reflection.of_vectors(directions), k))
        if ground:
            fields.append(ground.of_plane_waves(directions[:, -1], fields[-1], k))
        return np.sum(fields, axis=0)

    def _waves(self) -> Iterator[tuple[int, PlaneWave | PointSource, slice, Array]]:
        """Yield each incident wave of these sources at each of its positions, with its number, columns and signal."""
        count = self.scene.reduced_modes
        for number, source in enumerate(self.scene.free_field.sources.of_incident):
            if source in self.sources:
                start = (source - self.sources.start) * count
                for wave, share in self.scene.placements[number]:
                    yield number, wave, slice(start, start + count), weighed(self.signals[number, None], share)

    @cached_property
    def _poles(self) -> Poles:
        return self.scene.lumping(self._radiating, self.double)

    @cached_property
    def _radiating(self) -> Array:
        """The single layer, plus on flush cells the flow that the absorbing ground would take if it were there."""
        ground = self.scene.ground
        if not ground or not has_own_cells(self.scene.surface):
            return self.single
        flush, receivers = self.scene.flush_receivers
        single = self.single.copy()
        if len(flush):
            pressure = self.scene.surface.images.summed(receivers.field_of(single, self.double, self.wavenumber))
            single[flush] += 1j * self.wavenumber * ground.times_admittance(pressure, self.wavenumber)
        return single
