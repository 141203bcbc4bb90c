import ast

import pytest

import condrad
from tests.support import ROOT

FOUNDATION = ["version", "errors", "views", "arrays", "units", "files", "environment"]
PACKAGES = ["tables", "thermograms", "materials", "cases", "geometries", "fem_solver", "simulation", "estimation"]
ORDER = [
    *FOUNDATION,
    *PACKAGES,
    "fitting",
    "planning",
    "postprocess",
    "studies",
    "campaigns",
    "cli",
    "__main__",
    "__init__",
]
HOMES = {"gmsh": {"geometries"}, "dolfinx": {"fem_solver"}, "petsc4py": {"fem_solver"}, "ufl": {"fem_solver"}}
HOMES |= {
    "mpi4py": {"fem_solver", "simulation", "studies", "campaigns"},
    "pyvista": {"postprocess"},
    "matplotlib": {"postprocess"},
}


def imports():
    for path in (ROOT / "condrad").rglob("*.py"):
        layer = path.relative_to(ROOT / "condrad").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, layer, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path, layer, [*node.module.split("."), alias.name]) for alias in node.names)


def test_imports_run_one_way():
    for path, layer, (top, *rest) in imports():
        if top == "condrad":
            assert ORDER.index(rest[0]) <= ORDER.index(layer), f"{path} imports {rest[0]}"
            assert layer != "estimation" or rest[0] not in ("geometries", "fem_solver", "simulation"), path


def test_heavy_libraries_keep_to_their_packages():
    for path, layer, (top, *_) in imports():
        assert layer in HOMES.get(top, {layer}), f"{path} imports {top}"


@pytest.mark.parametrize("name", condrad.__all__)
def test_public_names_exist(name):
    assert getattr(condrad, name) is not None
