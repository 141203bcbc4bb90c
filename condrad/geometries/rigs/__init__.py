"""One module for each kind of rig, imported when it is first needed.

The module of a rig whose sizes make its mesh has `layout(case, rig, problem) -> Layout`. That of a rig which is
`meshed_from_file` has `mesh(case, rig, problem) -> Mesh`.
"""

GEOMETRIES = {
    "hot-wire": "condrad.geometries.rigs.hot_wire",
    "hot-plane": "condrad.geometries.rigs.hot_plane",
    "monotonic-heating": "condrad.geometries.rigs.monotonic_heating",
    "laser-flash": "condrad.geometries.rigs.laser_flash",
    "mesh": "condrad.geometries.rigs.own_geometry",
}
