"""The ranks that this process was started with."""

from mpi4py import MPI

from condrad.environment import launched_ranks
from condrad.errors import InputError


def mpi_library() -> str:
    return " ".join(MPI.Get_library_version().splitlines()[0].replace("\x00", "").split())[:80]


def world() -> MPI.Intracomm:
    """COMM_WORLD, unless a launcher of another MPI started ranks that each believe they are alone."""
    launched, variable = launched_ranks()
    if launched > 1 and MPI.COMM_WORLD.size == 1:
        raise InputError(
            f"the launcher started {launched} ranks ({variable}), but this one is alone, so all would write the same "
            f"files. The launcher does not match the MPI library ({mpi_library()}). Use the mpirun beside condrad, "
            "or srun --mpi=pmi2; `condrad doctor` tells more."
        )
    return MPI.COMM_WORLD
