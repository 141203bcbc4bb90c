import sys
from concurrent.futures import ThreadPoolExecutor

from tests.support import REFERENCE, launch


def test_jobs_share_a_cold_cache_and_outlive_its_damage(tmp_path):
    cache = tmp_path / "forms"

    def job(number):
        command = "-m", "condrad", "run", REFERENCE / "plane_alumina.toml", "-o", tmp_path / str(number), "--no-report"
        run = launch(sys.executable, *command, env={"CONDRAD_CACHE_DIR": str(cache)})
        assert run.returncode == 0, run.stderr
        return (tmp_path / str(number) / "thermogram.csv").read_text()

    with ThreadPoolExecutor(4) as pool:
        (answer,) = set(pool.map(job, range(4)))
    (form,) = cache.iterdir()

    # What FFCx leaves when it is killed: its lock, and no sign of having finished.
    next(form.glob("*.c.cached")).unlink()
    assert job(4) == answer
    next(form.glob("*.so")).write_bytes(b"cut short")
    assert job(5) == answer
