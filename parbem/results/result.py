"""`Result`, the reader of a finished run or study."""

import json
import logging
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from parbem.arrays import Array
from parbem.case.case import Case, with_functions
from parbem.chaos.designs import Design
from parbem.chaos.expansion import Expansion
from parbem.chaos.statistics import Sobol
from parbem.errors import InputError
from parbem.exports.plane import write_plane
from parbem.levels.blend import Blend
from parbem.levels.decay import Decay
from parbem.mesh.queries import airless
from parbem.model.dimension import points_around
from parbem.model.names import variables_of
from parbem.model.response.requests import check_map
from parbem.parallel.team import Team
from parbem.results import wording
from parbem.results.ensemble import Ensemble
from parbem.results.field import TotalField, blended_total
from parbem.results.reverberation import blended_decay
from parbem.results.stored_run import StoredRun, analysis_of, mapped_fields
from parbem.storage.legacy import stored_case
from parbem.storage.level_map import LevelMap
from parbem.storage.result_file import Contents

# These are imported where they are used, so that a result opens without loading the kernels.
if TYPE_CHECKING:
    from parbem.evaluation.surface_pressure import SurfacePressure
    from parbem.results.response.response import Response, Responses
    from parbem.results.response.transfer import FarField


# The headlines rank at most this many random variables.
_MOST_RANKED = 24
# The ranking is left out as too costly if variables × modes is above this.
_MOST_RANKED_MODES = 20_000
# A level whose standard deviation is below this many dB has no spread worth explaining.
_LEAST_SPREAD = 0.01


class Result:
    """A finished run or study, as `parbem.solve` and `parbem.open` return it.

    The solution on the surface stays on disk until it is needed. No method solves again, and none is collective.
    A study evaluates the run at each of its collocation points, and interpolates between them.

    Parameters
    ----------
    folder : Path
        The folder that holds result.h5.
    contents : Contents
        The small parts of that file.
    case : Case, optional
        The case with its Python functions, which the file cannot hold. By default it is the stored one.
    keep_alive : object, optional
        An object that must live as long as the file may be read, such as its temporary folder.

    Attributes
    ----------
    folder : Path
        The absolute path of the output folder.
    case : Case
        The case that was solved.
    summary : dict
        The contents of summary.json.
    times : ndarray, shape (time,)
        The times 0, step, 2·step, … in seconds.
    probes : TotalField
        The total pressure at the case's probes in pascals, as (time, probe). `probes.scattered` is the scattered part.
    """

    def __init__(self, folder: Path, contents: Contents, case: Case | None = None, keep_alive: Any = None) -> None:
        self.folder = folder.absolute()
        self.case = case or stored_case(contents.case)
        self.summary: dict[str, Any] = json.loads(contents.summary)
        self.times: Array = contents.times
        self._contents = contents
        self._runs = _stored_runs(self.folder, contents, self.case, keep_alive)
        self.probes = self._runs.combine(lambda run: run.probes, self._blended_probes)

    @property
    def vertices(self) -> Array:
        """The vertices of the repaired mesh in metres, as (vertex, axis)."""
        return self._contents.surface.vertices

    @property
    def cells(self) -> Array:
        """The cells of the repaired mesh, as (cell, corner). Each entry is an index into `vertices`."""
        return self._contents.surface.cells

    @property
    def layers(self) -> tuple[str, ...]:
        """The layer potentials that the solution has: "single_layer", "double_layer" or both."""
        return self._runs.first.layers

    def surface(self, step: int = -1, layer: str | None = None) -> Expansion:
        """Read the density of a layer potential in one time step.

        Parameters
        ----------
        step : int, default -1
            The step that ends at `times[step]`. A negative one counts from the end.
        layer : {"single_layer", "double_layer"}, optional
            One of `layers`, by default the first.

        Returns
        -------
        Expansion
            The density with its statistics, in Pa/m as (cell,) for the single layer, and in Pa as (vertex,) for the
            double layer.

        Raises
        ------
        InputError
            If the solution has no such layer.
        """
        name = layer or self.layers[0]
        step = range(len(self.times))[step]
        if name not in self.layers:
            raise InputError(f"This result has no layer {name!r}, only {' and '.join(self.layers)}.")
        return self._runs.combine(lambda run: run.density(step, name), Blend.linear)

    def headlines(self) -> list[str]:
        """Sum the result up in words.

        Returns
        -------
        list of str
            Sentences that give the overall level, how it was taken, and what makes it unreliable. For a frequency
            response they give the range of frequencies instead.
        """
        if self.case.response:
            return wording.response_headlines(self._contents.response, self.summary)
        if not len(self.probes.points):
            return self.summary.get("settling", [])
        if not len(self.probes.spectrum("overall").counted):
            return ["There is no average level, since no probe counts in it.", wording.left_out(self.probes)]
        with_insertion_loss = self.case.spectrum.insertion_loss
        return wording.level_headlines(self.probes, with_insertion_loss, self.sobol_of_levels, self.summary)

    @cached_property
    def sobol_of_levels(self) -> dict[str, Sobol]:
        """The Sobol indices of the "overall level" and the "insertion loss", each averaged over the probes.

        A level is left out if it has no spread. Both are if there is only one random variable, or too many to rank.
        """
        probes = self.probes
        count = len(probes.chaos.groups)
        if self.case.response or not 1 < count <= _MOST_RANKED or count * len(probes.chaos) > _MOST_RANKED_MODES:
            return {}
        averages = {"overall level": probes.spectrum("overall").average}
        if self.case.spectrum.insertion_loss:
            averages["insertion loss"] = probes.insertion_loss("overall").average
        return {name: level.sobol(over=(0, 1)) for name, level in averages.items() if level.std.item() > _LEAST_SPREAD}

    @cached_property
    def decay(self) -> Decay:
        """T20, T30 and EDT in seconds, and C80 and the decay curves in dB, for each octave band and probe."""
        return self._runs.combine(StoredRun.decay, blended_decay)

    @cached_property
    def responses(self) -> dict[str, "Response"]:
        """The frequency response of each source, by its name. It raises InputError if the case has no [response]."""
        from parbem.results.response.response import Response

        shared = self._responses
        return {name: Response(name, number, shared) for number, name in enumerate(self.summary["sources"])}

    @property
    def response(self) -> "Response":
        """The frequency response of the first source, or of the only one."""
        return next(iter(self.responses.values()))

    @property
    def target_strength(self) -> "FarField":
        """The far field of each plane wave's echo, back in the direction that it came from, as (frequency, wave).

        Its `level` is the monostatic target strength in dB. It raises InputError if no source is one plane wave.
        """
        return self._responses.target_strength

    def write_sofa(
        self,
        path: str | PathLike[str],
        kind: str = "directivity",
        values: dict[str, Any] | None = None,
        rate: int = 48_000,
    ) -> None:
        """Write the responses of all sources as a SOFA file.

        Parameters
        ----------
        path : str or path
            The file to write.
        kind : {"directivity", "head"}, default "directivity"
            A directivity holds the far field referred to 1 m, or the pressure at the probes if the case has no
            [far_field]. "head" gives head-related impulse responses, relative to the sound at the origin with no head.
        values : dict, optional
            A value for each random variable, by its name, to write that realisation. By default the mean is written.
        rate : int, default 48000
            The sampling rate of head-related impulse responses, in hertz.

        Raises
        ------
        InputError
            If the result has no frequency response, is of a cross-section, or does not suit that kind of file.
        """
        from parbem.results.sofa import write_sofa

        title = self.summary.get("name") or "parbem result"
        write_sofa(Path(path), list(self.responses.values()), title, kind, values, rate)

    @property
    def maps(self) -> list[LevelMap]:
        """The maps of levels that the case asked for, in the order of its [[maps]]."""
        return self._contents.maps

    def map(self, **keys: Any) -> LevelMap:
        """Evaluate another map of a level, on a plane or on the surface.

        Parameters
        ----------
        **keys
            The keys of an entry of [[maps]]: `corner` and `sides` in metres, `shape`, `band` or `frequency` in hertz,
            `weighting`, `limit` in dB, and `source`. With no `corner`, the map is of the surface.

        Returns
        -------
        LevelMap
            The mean, the standard deviation and the quantiles of the level, in dB.

        Raises
        ------
        InputError
            If the keys are wrong, or do not suit this result.
        """
        from parbem.evaluation.maps.survey import survey

        (entry,) = self.case.replace(maps=[keys]).maps
        surface = self._contents.surface
        check_map(entry, self.case, surface, "maps[1]", self.times[-1], self.summary["highest_frequency"])
        with mapped_fields(self._runs.members, entry) as fields:
            return survey(entry, fields, Team(), self._runs.blend)

    def field(self, points: ArrayLike) -> TotalField:
        """Evaluate the pressure over time at other points than the probes.

        Parameters
        ----------
        points : array_like, shape (point, axis) or (axis,)
            The positions in metres. Those where there is no air are named in a warning, and left out of averages.

        Returns
        -------
        TotalField
            The total pressure in pascals, as (time, point), with the same statistics and levels as `probes`.
        """
        positions = points_around(self._contents.surface, np.atleast_2d(points), "points")
        field = self._runs.combine(lambda run: run.field(positions), self._blended_field)
        if field.analysis.airless:
            logging.getLogger("parbem").warning(wording.left_out(field, "point"))
        return field

    def surface_pressure(self, towards: Array | None = None, step: int | None = None) -> "SurfacePressure":
        """Evaluate the pressure on the air's side of the surface at one moment, as the report shows it.

        Parameters
        ----------
        towards : ndarray, shape (axis,), optional
            The direction towards a viewer. If it is given, only what that viewer sees is evaluated.
        step : int, optional
            The time step, counted from 1. By default it is one in which the pressure is high.

        Returns
        -------
        SurfacePressure
            The mean and the standard deviation in pascals, as (cell,).
        """
        if self._runs.blend is not None:
            # The first run chooses the moment for all, within the times that they all have.
            step = min(self._runs.first.surface_pressure(towards, step).step, len(self.times) - 1)
        return self._runs.combine(lambda run: run.surface_pressure(towards, step), _blended_surface_pressure)

    def write_plane(
        self, path: str | PathLike[str], corner: ArrayLike, sides: ArrayLike, shape: tuple[int, int] = (60, 60)
    ) -> None:
        """Write the mean and the standard deviation of the total pressure on a parallelogram, over time.

        The values are in pascals, and NaN where there is no air.

        Parameters
        ----------
        path : str or path
            The XDMF file to write. Its data go to an HDF5 file beside it.
        corner : array_like, shape (axis,)
            One corner, in metres.
        sides : array_like, shape (2, axis)
            The two sides that start at that corner, as vectors in metres.
        shape : tuple of int, default (60, 60)
            The number of points along each side, which is at least 2.
        """
        dimension = self.vertices.shape[1]
        if np.shape(sides) != (2, dimension) or np.shape(corner) != (dimension,):
            raise InputError("A plane needs one corner, and the two sides from there as vectors.")
        write_plane(
            Path(path),
            np.asarray(corner, float),
            np.asarray(sides, float),
            shape,
            self._contents.surface,
            self.field,
            self.times,
            self.summary["directions"],
        )

    @cached_property
    def _responses(self) -> "Responses":
        from parbem.results.response.response import Responses

        if not self.case.response:
            raise InputError("This result has no frequency response. Add [response] to its case, and solve it again.")
        stored = self._contents.response
        return Responses(stored["frequencies"], stored["limits"], self._runs.map(StoredRun.responses))

    def _blended_probes(self, blend: Blend, parts: list[TotalField]) -> TotalField:
        """Join the runs' fields at the probes to their linear blend, which the study has stored."""
        contents = self._contents
        analysis = replace(analysis_of(self.case, self.summary), airless=airless(contents.surface, contents.points))
        known = [Expansion(blend.chaos, *factors) for factors in contents.probes]
        return blended_total(blend, parts, contents.points, analysis, known)

    def _blended_field(self, blend: Blend, parts: list[TotalField]) -> TotalField:
        """Blend the runs' fields at other points. A point has no air if it has none in any run."""
        reasons = {
            number: f"{reason} in some realisations"
            for part in parts
            for number, reason in part.analysis.airless.items()
        }
        analysis = replace(self.probes.analysis, left_out=(), airless=reasons | parts[0].analysis.airless)
        return blended_total(blend, parts, parts[0].points, analysis)


def _stored_runs(folder: Path, contents: Contents, case: Case, keep_alive: Any) -> Ensemble[StoredRun]:
    """Return the only run of a result, or the runs at its collocation points with their blend."""
    if not contents.nodes:
        return Ensemble([StoredRun(folder, contents, case, keep_alive)], None)
    runs = [StoredRun(folder, part, with_functions(part.case, case), keep_alive) for part in contents.nodes]
    variables = variables_of(case)
    collocated = {name: variables[name] for name in json.loads(contents.design["variables"])}
    design = Design(collocated, contents.design["germs"], contents.design.get("indices"))
    return Ensemble(runs, Blend(design, runs[0].probes.chaos))


def _blended_surface_pressure(blend: Blend, parts: list["SurfacePressure"]) -> "SurfacePressure":
    """Combine the moments of the runs by the law of total variance."""
    projection = blend.design.projection
    modes_of_mean = projection @ [part.mean for part in parts]
    between_runs = np.sum(modes_of_mean[1:] ** 2, axis=0)
    within_runs = projection[0] @ [part.std**2 for part in parts]
    return replace(parts[0], mean=modes_of_mean[0], std=np.sqrt(between_runs + within_runs.clip(0)))
