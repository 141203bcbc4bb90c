import re
import tomllib

import pytest

from tests.support import ROOT, launch


def test_the_recipes_list_every_dependency():
    conda = (ROOT / "containers" / "environment.yml").read_text().replace("matplotlib-base", "matplotlib")
    by_pip = " ".join(re.findall(r"^pip install .*", (ROOT / "docs" / "installing.md").read_text(), re.M)).split()
    for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        if (name := line.partition(">=")[0]) != "dolfinx-solver-real":
            assert f"{line}\n" in conda
            assert name in [*by_pip, "mpi4py", "numpy"]


@pytest.mark.parametrize(("library", "plugin"), [("MPICH Version: 5.0", "pmi2"), ("Open MPI v5.0", "pmix")])
def test_one_task_of_a_job_array_can_be_submitted_again(tmp_path, library, plugin):
    for name, script in (("srun", 'echo "$SLURM_MPI_TYPE" "$@"'), ("python", f"echo {library}")):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    env = {"PATH": f"{tmp_path}:/usr/bin:/bin", "SLURM_ARRAY_TASK_ID": "3", "SLURM_ARRAY_TASK_COUNT": "1"}
    run = launch("bash", ROOT / "containers" / "study.sbatch", "s.toml", "out", env=env)
    assert run.stdout == f"{plugin} condrad study s.toml -o out --share 3/4 --no-report\n"
