"""The ranks that this process was started with."""

from mpi4py import MPI

from condrad.environment import launched_ranks
from condrad.errors import InputError


def mpi_library() -> str:
    return " ".join(MPI.Get_library_version().splitlines()[0].replace("\x00", "").split())[:80]


def slurm_plugin() -> str:
    """The way in which Slurm must start this library's ranks. Open MPI 5 has no PMI-2, and MPICH as a rule no PMIx."""
    return "pmix" if MPI.get_vendor()[0] == "Open MPI" else "pmi2"


def world() -> MPI.Intracomm:
    """COMM_WORLD, unless a launcher of another MPI started ranks that each believe they are alone."""
    launched, variable = launched_ranks()
    if launched > 1 and MPI.COMM_WORLD.size == 1:
        raise InputError(
            f"the launcher started {launched} ranks ({variable}), but this one is alone, so all would write the same "
            f"files. The launcher does not match the MPI library ({mpi_library()}). Use that library's mpirun, which "
            f"is beside condrad, or srun --mpi={slurm_plugin()}; `condrad doctor` tells more."
        )
    return MPI.COMM_WORLD
