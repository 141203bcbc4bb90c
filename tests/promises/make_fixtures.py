"""Write what a release stores, and what it offers to programs, into releases/VERSION.

    git worktree add ../release TAG
    python tests/promises/make_fixtures.py ../release

Run it once for each release, in an environment that has `mpirun`.
The tests take up every folder of releases/, and none is edited afterwards.
"""

import contextlib
import io
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
RUNS = ("hot-wire", "radial-wire", "hot-plane", "monotonic-heating", "own-mesh")
# Its bands are computed, so the last digits of its fingerprint may depend on the processor.
WITHOUT_FINGERPRINT = ("spectrum",)
# On how many ranks each is stopped.
STOPPED = {"cylinder-2d": 2, "cylinder-3d": 1, "own-mesh": 1, "hot-plane": 1, "fixed-steps": 1}
TEMPERATURES = (500, 800, 1100, 1400)
WIRE = "runs/radial-wire/thermogram.csv --case radial-wire.toml --window 40 200"
RECORDS = " ".join(f"records/{kelvin}.csv" for kelvin in TEMPERATURES)
# In order: later ones read what earlier ones printed, which is kept as printed/NAME.
COMMANDS = {
    "distance.json": f"fit {WIRE} --method distance --sensor near --set rig.sensors.near=0.0085 --json"
    " --set 'uncertainty.sample.volumetric_heat_capacity=2 %'",
    "calibrated.json": f"fit {WIRE} --method e2 --sensor near --set rig.sensors.near=0.01 --json"
    " --calibration printed/distance.json",
    "e1.json": f"fit {WIRE} --method e1 --sensor near --json",
    "log-slope.json": f"fit {WIRE} --method log-slope --sensor wire --json",
    "iso.json": f"fit {WIRE} --method iso-8894-2 --sensor near --json",
    "coupled.json": f"fit {WIRE} --method coupled --sensor near --free conductivity --json",
    "transmittance.json": "fit runs/hot-plane/thermogram.csv --case hot-plane.toml --method transmittance --json",
    "lag.json": "fit runs/monotonic-heating/thermogram.csv --case monotonic-heating.toml --method lag --json",
    "several.json": f"fit {RECORDS} --case radial-wire.toml --method e2 --sensor near --window 40 200 --json",
    "series.json": "series printed/several.json --json",
    "lag-series.json": "series printed/lag.json --case monotonic-heating.toml --json",
    "score.json": "score benchmark/results.csv benchmark --json",
    "material.json": "material hsu solid=21 gas=0.03 porosity=0.4 --json",
    "converted.csv": "convert runs/hot-wire/thermogram.csv",
}


def command(line):
    from condrad.cli.main import main

    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), write_through=True)) as printed:
        if main(shlex.split(line)):
            sys.exit(f"condrad {line} failed")
    return printed.buffer.getvalue().decode()


def stop_midway(name):
    import condrad

    case, reached = condrad.load_case(f"{name}.toml"), [0.0]
    with contextlib.suppress(condrad.ComputationError):
        condrad.simulate(
            case,
            directory=f"stopped/{name}",
            progress=lambda fraction, _: reached.append(fraction),
            stop=lambda: reached[-1] > 0.4,
        )


def write_all():
    import surface

    import condrad

    for name in {*RUNS, *WITHOUT_FINGERPRINT, *STOPPED}:
        command(f"run {name}.toml -o runs/{name} --no-report" + " --p1-error" * (name == "radial-wire"))
        shutil.rmtree(f"runs/{name}/fields", ignore_errors=True)
    for name, ranks in STOPPED.items():
        program = f"from make_fixtures import stop_midway; stop_midway({name!r})"
        subprocess.run(["mpirun", "-n", str(ranks), sys.executable, "-c", program], check=True, timeout=100)
    for folder in ("records", "printed", "finished"):
        Path(folder).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        for kelvin in TEMPERATURES:
            command(f"run radial-wire.toml -o {scratch}/{kelvin} --no-report --set initial_temperature={kelvin}K")
            shutil.copy(f"{scratch}/{kelvin}/thermogram.csv", f"records/{kelvin}.csv")
        command(f"study study.toml -o {scratch}/study --no-report")
        for table in ("results.csv", "limits.csv"):
            shutil.copy(f"{scratch}/study/{table}", "finished")
        command("study study.toml -o study --share 1/2 --no-report")
        command("study benchmark.toml -o benchmark --no-report")
        for name, line in COMMANDS.items():
            Path("printed", name).write_text(command(line))
        command(f"{COMMANDS['several.json']} -o {scratch}/fits")
        shutil.copy(f"{scratch}/fits/fits.csv", "finished")
    fingerprints = {name: condrad.load_case(f"{name}.toml").fingerprint() for name in sorted({*RUNS, *STOPPED})}
    for name, content in {"commands": COMMANDS, "fingerprints": fingerprints, "surface": surface.surface()}.items():
        Path(f"{name}.json").write_text(json.dumps(content, indent=0) + "\n")


def make_portable(directory, *places):
    """A summary names its mesh file by an absolute path, which is made relative. No other file may hold one."""
    for path in directory.rglob("summary.json"):
        path.write_text(path.read_text().replace(f"{directory}/", ""))
    for path in filter(Path.is_file, directory.rglob("*")):
        if any(f"{place}/".encode() in path.read_bytes() for place in (directory, *places)):
            sys.exit(f"{path} names a folder of this machine")


def main(checkout):
    sys.path.insert(0, str(checkout))
    os.environ["PYTHONPATH"] = f"{checkout}{os.pathsep}{HERE}"  # For the processes that this one starts.
    import condrad

    if not Path(condrad.__file__).is_relative_to(checkout):
        sys.exit(f"{checkout} is not a checkout of condrad")
    target = HERE / "releases" / condrad.__version__
    if target.exists():
        sys.exit(f"{target} exists, and a release's files are written once")
    with tempfile.TemporaryDirectory() as scratch:
        directory = shutil.copytree(HERE / "inputs", Path(scratch).resolve() / "fixtures")
        with contextlib.chdir(directory):
            write_all()
        make_portable(directory, checkout, HERE, sys.prefix, Path.home(), tempfile.gettempdir())
        shutil.copytree(directory, target)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve()) if len(sys.argv) == 2 else sys.exit(__doc__)
