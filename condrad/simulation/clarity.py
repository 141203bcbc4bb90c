"""Where a model of radiation does not suit a case. P1 and Rosseland both take the intensity as nearly isotropic."""

from collections.abc import Iterator, Mapping

import numpy as np

from condrad.cases.material import Material
from condrad.cases.problem import Problem
from condrad.fem_solver.space import Block, Space
from condrad.geometries.cell_maps import outer_faces
from condrad.materials.blackbody import rosseland_share
from condrad.materials.laws import STEFAN_BOLTZMANN, value_at

_NOTABLE = 0.02
"""The rough error in a rise above which a run warns."""
_P1_IN_THE_CLEAR = 0.3
"""P1's error in the heat that a small body radiates across a clear region, as on the map in docs/transport.md."""
_P1_IN_A_SLAB = 0.03
"""The most by which P1 misses the flux across a slab, near an optical thickness of one."""
_THIN_BODY = 0.1
"""A body with less than this share of a region's opaque faces is a wire or a bead rather than a wall."""
_SPREAD = 5
"""Conduction from a thin body meets the resistance of a layer about this many radii thick."""
_SIMILARITY, _NOTABLE_SIMILARITY = 0.07, 1e-3
"""Round a wire, scaling forward scattering to isotropic errs by this share of P1's error, times g and the albedo."""
_CURE = 'Set radiation.model = "discrete-ordinates"'


def clarity_warnings(space: Space, problem: Problem, ranges: Mapping[str, tuple[float, float]]) -> Iterator[str]:
    """Collective. `ranges` are each region's lowest and highest temperatures."""
    if problem.is_traced:
        yield from _open_cavities(space, problem)
    elif problem.radiation not in ("p1", "rosseland"):
        return

    def measure(block: Block | None) -> float:
        return float(space.comm.allreduce(block.row_sums.sum())) if block else 0.0

    opaque = [name for name, material in problem.regions.items() if not material.spectrum]
    for region, material in problem.regions.items():
        if not material.spectrum:
            continue
        faces = {name: measure(space.face_mass(region, across=name)) for name in opaque}
        walls = {name: measure(space.face_mass(region, wall=name)) for name in problem.walls}
        area = sum(faces.values()) + sum(walls.values())
        if not area:
            continue
        temperature = (ranges[region][0] + ranges[region][1]) / 2
        thickness = 2 * measure(space.mass(region)) / area
        emissivities = [problem.regions[name].emissivity for name in faces if faces[name]]
        emissivities += [problem.walls[name].inward_emissivity for name in walls if walls[name]]
        exchanging = sorted(emissivities)[-2:][0]  # It takes two faces to pass heat across a clear region.
        found = [(_across(problem, material, temperature, thickness, exchanging), thickness, "its thickness")]
        for name, face in faces.items():
            if 0 < face < _THIN_BODY * area:
                radius = 2 * measure(space.mass(name)) / face
                error = _around(material, temperature, radius, problem.regions[name].emissivity)
                found.append((error, radius, f"the radius of {name}"))
        error, length, what = max(found)
        if problem.is_traced:
            if _SIMILARITY * error * _anisotropy(material, temperature) > _NOTABLE_SIMILARITY:
                yield (
                    f"Region {region} scatters anisotropically and is not thick. In 2D and 3D it counts as an "
                    "isotropic medium of scattering ks (1 - g), which may move a rise or a heat flow by about 1 %. "
                    "With rig.dimension = 1 the phase function is solved in full."
                )
        elif error > _NOTABLE:
            depth = min(value_at(band.transport_extinction, temperature) for band in material.spectrum) * length
            yield (
                f'Region {region} is too clear for "{problem.radiation}": {what} is {depth:.2g} mean free paths, '
                f"and radiation carries much of the heat, so rises may be wrong by several percent or more. {_CURE}."
            )


def _anisotropy(material: Material, temperature: float) -> float:
    """The largest product of g and the albedo."""
    return max(
        abs(band.asymmetry) * value_at(band.scattering, temperature) / (value_at(band.extinction, temperature) or 1)
        for band in material.spectrum
    )


def _open_cavities(space: Space, problem: Problem) -> Iterator[str]:
    mesh, start = space.mesh, problem.initial_temperature
    gases = [name for name, material in problem.regions.items() if material.is_cavity(start)]
    if not gases or mesh.fraction < 1:  # A rig's own mesh says that its mirrors are planes of symmetry.
        return
    cells, facets = outer_faces(mesh, np.arange(len(mesh.cells))).T
    bare = np.ones((len(mesh.cells), len(mesh.facet_vertices)), dtype=bool)
    for name in problem.walls:
        bare[tuple(np.asarray(mesh.walls[name]).T)] = False
    bare = bare[cells, facets]
    if problem.cylindrical:
        radii = mesh.points[mesh.cells[cells[:, None], mesh.facet_vertices[facets]], 0].max(axis=1)
        bare &= radii > 1e-9 * radii.max()
    for name in gases:
        if (bare & (mesh.regions[name][0] <= cells) & (cells < mesh.regions[name][1])).any():
            yield (
                f"Part of the boundary of the clear region {name} is no wall of the case, so it is a mirror. That is "
                "right for a plane of symmetry. If it is an opening, make it a wall at the surroundings' temperature."
            )


def _bands(material: Material, temperature: float) -> Iterator[tuple[float, float]]:
    """Each band's black-body heat transfer coefficient, and its transport extinction."""
    black = 4 * material.refractive_index**2 * STEFAN_BOLTZMANN * temperature**3
    for band in material.spectrum:
        share = value_at(lambda at: rosseland_share(band.shortest, band.longest, at), temperature)  # noqa: B023
        yield black * share, value_at(band.transport_extinction, temperature)


def _across(problem: Problem, material: Material, temperature: float, thickness: float, emissivity: float) -> float:
    """The rough error in the heat that crosses a region, over all that crosses it."""
    total, wrong = value_at(material.conductivity_along(0), temperature) / thickness, 0.0
    for black, extinction in _bands(material, temperature):
        depth = extinction * thickness
        radiated = min(emissivity + depth, 1) * black / (1 + 0.75 * depth)
        total += radiated
        if problem.radiation == "rosseland":  # It lacks the slip at the walls, the 1 in the line above.
            wrong += radiated / max(0.75 * depth, 1e-9)
        elif len(problem.axes) == 1 and not problem.cylindrical:
            wrong += radiated * _P1_IN_A_SLAB * 2 * depth / (1 + depth**2)
        else:
            wrong += radiated * _P1_IN_THE_CLEAR / (1 + (depth / 2) ** 2)
    return wrong / total


def _around(material: Material, temperature: float, radius: float, emissivity: float) -> float:
    """The same for the heat that leaves a thin body. It fades once the radius is a third of a mean free path."""
    bands = [(emissivity * black, extinction) for black, extinction in _bands(material, temperature)]
    total = value_at(material.conductivity_along(0), temperature) / (_SPREAD * radius) + sum(h for h, _ in bands)
    return _P1_IN_THE_CLEAR * sum(h / (1 + (3 * extinction * radius) ** 2) for h, extinction in bands) / total
