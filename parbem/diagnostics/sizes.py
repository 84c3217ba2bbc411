"""A unit or a step that is probably not meant, and a gap that is too narrow for its cells."""

from collections.abc import Iterator

from parbem.mesh.facts import extent, unit_warnings
from parbem.model.model import Model
from parbem.text import format_point

# A mesh whose diagonal is shorter than this probably has the wrong unit.
_SMALL_METRES = 0.003
# A step is too short if sound crosses less than this fraction of a typical edge in it.
_SHORTEST_COURANT = 0.1


def size_warnings(model: Model) -> Iterator[str]:
    """Yield warnings about a mesh of an unlikely size, and about a step that is too short or too long for it."""
    mesh, surface = model.case.mesh, model.surface.bare
    if mesh.is_absent:
        return
    # Whoever types a polyline into the case thinks in metres, and streets are large.
    if mesh.polyline is None and "unit" not in mesh.model_fields_set:
        yield from unit_warnings(surface)
    if surface.diagonal < _SMALL_METRES:
        yield f'The mesh measures only {extent(surface, 1e3)} mm. Is mesh.unit = "{mesh.unit}" right?'
    if (courant := model.time.stride / surface.typical_edge) < _SHORTEST_COURANT:
        yield (
            f"Sound crosses only {courant:.2g} of a typical edge in a step. That is slow, gains no accuracy, and may "
            "be unstable. Check mesh.unit, lengthen time.step, or set mesh.max_edge."
        )
    if gap := model.narrow_gap:
        remedy = (
            "There are too many such edges to grade them all: refine the mesh there"
            if mesh.grade
            else "Set mesh.grade = true"
        )
        yield (
            f"The gap of {gap.width:.2g} m at {format_point(gap.position)} is too narrow for the cells of "
            f"{gap.cell_width:.2g} m beside it. Several dB too much may pass through it, so all values are marked as "
            f"not resolved. {remedy}, or close the gap."
        )
    if model.time.stride > surface.diagonal / 2:
        yield "Sound crosses the whole mesh within two steps, so the result may be half a step off. Shorten time.step."
