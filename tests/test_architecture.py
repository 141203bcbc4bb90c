import ast
from collections import Counter

import pytest

import condrad
from condrad.cases.rigs import RIGS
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


def test_only_a_rigs_own_modules_know_which_rig_it_is():
    names = {rig.__name__ for rig in RIGS.values()}
    kinds = RIGS.keys() - {"mesh"}  # That word has other uses.
    for path in (ROOT / "condrad").rglob("*.py"):
        if "rigs" not in path.parts and path != ROOT / "condrad" / "__init__.py":
            for node in ast.walk(ast.parse(path.read_text())):
                assert not (isinstance(node, ast.Name) and node.id in names), f"{path}:{node.lineno}"
                if isinstance(node, ast.Compare | ast.MatchValue):
                    words = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
                    assert not words & kinds, f"{path}:{node.lineno}"


def test_no_class_name_is_used_twice():
    trees = (ast.parse(path.read_text()) for path in (ROOT / "condrad").rglob("*.py"))
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
