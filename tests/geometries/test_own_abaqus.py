"""The Abaqus reader follows a keyword, or refuses it by name."""

import pytest

from condrad.errors import InputError
from condrad.geometries.meshing import build_mesh
from tests.geometries.own_support import HELD, SOLID, case_of, mesh_here, volumes, wall_corners, written

NODES = "1, 0, 0\n2, 1, 0\n3, 3, 0\n4, 0, 4\n5, 1, 4\n6, 3, 4\n"
CELLS = "*Element, type=DC2D4, elset=sample\n1, 1, 2, 5, 4\n2, 2, 3, 6, 5\n"
PLATE = f"*Node\n{NODES}{CELLS}"
SHELL = PLATE.replace("DC2D4", "S4R")
PART = f"*Part, name=P\n{PLATE}*Nset, nset=hot\n1, 4\n*End Part\n*Assembly, name=A\n"
INSTANCE = "*Instance, name=P-1, part=P\n{}*End Instance\n"
PLACED = PART + INSTANCE.format("")
PIECES = "*Surface, name=x\n1, S4\n1, S1\n*Surface, name=y\n1, S1\n2, S2\n"


def plate(tmp_path, deck, wall="hot", region="sample"):
    path = written(tmp_path / "m.inp", deck)
    return case_of(path, regions={region: SOLID}, walls={wall: HELD}, mesh_unit="m")


def middles(mesh):
    return sorted(wall_corners(mesh, next(iter(mesh.walls))).mean(axis=1).round(9).tolist())


LEFT, RIGHT = [[0, 2]], [[3, 2]]
WALLS = {
    "short words": (PLATE + "*Nset, ns=hot, GEN\n3, 6, 3", RIGHT),
    "blanks": (PLATE + "* N SET , N SET = hot ,\n generate\n3, 6, 3,", RIGHT),
    "a comma before data": (PLATE + "*Nset, nset=hot,\n3, 6", RIGHT),
    "quoted": (PLATE + '*Elset, elset="a, b"\n2\n*Surface, name=hot\n"a, b", S2', RIGHT),
    "set before its nodes": ("*Nset, nset=hot, generate\n3, 6, 3\n" + PLATE, RIGHT),
    "of nodes": (PLATE + "*Nset, nset=hot\n1, 4\n*Nset, nset=n\n3\n*Surface, name=hot, type=node\nn, 1.\n6", RIGHT),
    "free faces": (PLATE + "*Surface, name=hot\n2", [[2, 0], [2, 4], [3, 2]]),
    "empty row": (PLATE + "*Surface, name=hot\n1, S4\n,,", LEFT),
    "CalculiX shell": (SHELL + "*Surface, name=hot\n2, S4\n1, S6", LEFT + RIGHT),
    "Abaqus shell": (SHELL + "*Surface, name=hot\n2, E2", RIGHT),
    "union": (PLATE + PIECES + "*Surface, name=hot, combine=union\nx, y", [[0, 2], [0.5, 0], [3, 2]]),
    "intersection": (PLATE + PIECES + "*Surface, name=hot, combine=intersection\nx, y", [[0.5, 0]]),
    "difference": (PLATE + PIECES + "*Surface, name=hot, combine=difference\nx, y", LEFT),
    "unused surface": (PLATE + "*Surface, name=die, type=segments\nSTART, 0, 0\n*Nset, nset=hot\n1, 4", LEFT),
    "part's set": (PLACED, LEFT),
    "assembly's set": (PLACED + "*Node\n1, 9, 9\n*Nset, nset=hot, instance=P-1\n3, 6", RIGHT),
    "moved": (PART + INSTANCE.format("10, 20, 0\n"), [[10, 22]]),
    "moved and turned": (PART + INSTANCE.format("10, 0, 0\n1, 0, 0, 1, 0, 5, 90\n"), [[-1, 9]]),
    "shifted system": ("*System\n1, 2, 0\n" + PLATE + "*Nset, nset=hot\n1, 4", [[1, 4]]),
    "turned system": ("*System\n1, 2, 0, 1, 5, 7\n" + PLATE + "*Nset, nset=hot\n1, 4", [[-1, 2]]),
    "mirrored system": ("*System\n0, 0, 0, 2, 0, 0\n1, -1, 0\n" + PLATE + "*Nset, nset=hot\n1, 4", [[0, -2]]),
    "system undone": ("*System\n1, 2, 0\n*System\n" + PLATE + "*Nset, nset=hot\n1, 4", LEFT),
    "Fortran": (PLATE.replace("3, 3, 0", "3, 30.-1").replace("6, 3,", "6, .3d+1,") + "*Nset, nset=hot\n3, 6", RIGHT),
}


@pytest.mark.parametrize("name", WALLS)
def test_walls(tmp_path, name):
    deck, expected = WALLS[name]
    mesh = mesh_here(plate(tmp_path, deck))
    assert volumes(mesh) == pytest.approx({"sample": 12})
    assert middles(mesh) == expected


def test_instances_keep_their_sets_apart(tmp_path):
    deck = PLACED + INSTANCE.replace("P-1", "P-2").format("5, 0, 0\n")
    assert middles(mesh_here(plate(tmp_path, deck, "p-2.HOT"))) == [[5, 2]]
    assert middles(mesh_here(plate(tmp_path, deck))) == [[0, 2], [5, 2]]
    halves = case_of(tmp_path / "m.inp", regions={"P-1": SOLID, "P-2": SOLID}, walls={}, mesh_unit="m")
    assert volumes(mesh_here(halves)) == pytest.approx({"P-1": 12, "P-2": 12})


def test_other_files_are_put_in_and_an_edit_of_one_is_noticed(tmp_path):
    written(tmp_path / "nodes.txt", NODES)
    written(tmp_path / "sets.inp", "*Nset, nset=hot\n1, 4")
    case = plate(tmp_path, f"*Node, input=nodes.txt\n{CELLS}*Include, input=sets.inp")
    before = case.fingerprint()
    assert middles(build_mesh(case, case.problem())) == LEFT
    written(tmp_path / "sets.inp", "*Nset, nset=hot\n3, 6")
    assert middles(build_mesh(case, case.problem())) == RIGHT
    assert case.fingerprint() != before


SECTIONS = "*Elset, elset=l\n1\n*Elset, elset=r\n2\n*Solid Section, elset=l\n1.\n*Solid Section, elset=r\n2."
REFUSALS = {
    **{word: f"{PLATE}*{word}\n1, 2" for word in ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "TIE", "MPC")},
    "MODEL CHANGE": PLATE + "*Model Change, remove\nsample",
    "SYSTEM=S": PLATE.replace("*Node", "*Node, system=S"),
    "OFFSET": PLATE.replace("elset=sample", "elset=sample, offset=3"),
    "LIBRARY": PART + "*Instance, library=old, instance=P-1",
    "CROP": PLATE + "*Surface, name=hot, crop\nx\n0, 0, 0, 1, 1, 1",
    "TYPE=CUTTING SURFACE": PLATE + "*Surface, name=hot, type=cutting surface\n0, 0, 0, 1, 0, 0",
    "INTERIOR": PLATE + "*Surface, name=hot\nsample, INTERIOR",
    "SPOS": SHELL + "*Surface, name=hot\n1, E4\n2, SPOS",
    "S5": PLATE + "*Surface, name=hot\n1, S5",
    "thickness": PLATE + SECTIONS,
    "DC1D2": PLATE + "*Element, type=DC1D2, elset=fin\n9, 3, 6\n*Solid Section, elset=fin\n0.1",
    "label 2 is defined twice": PLATE + "*Element, type=DC2D3\n2, 1, 2, 5",
    "element 1 has not got": PLATE.replace("1, 1, 2, 5, 4", "1, 1, 2, 5"),
    "'7' is not defined": PLATE + "*Nset, nset=hot\n1, 4, 7",
    "INPUT=m.inp": PLATE + "*Include, input=m.inp",
    "decimal point": PLATE.replace("3, 3, 0", "3, 3,0, 0,25"),
}


@pytest.mark.parametrize("word", REFUSALS)
def test_refusals_name_the_cause_and_the_line(tmp_path, word):
    with pytest.raises(InputError, match=r"m.inp cannot be read at \*[A-Z ]+, line \d+") as caught:
        mesh_here(plate(tmp_path, REFUSALS[word]))
    assert word in str(caught.value)
