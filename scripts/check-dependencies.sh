#!/bin/sh
# Tries condrad where its tests do not: check-dependencies.sh [lowest] [openmpi], by default both.
#   lowest   the main job, and every kind of file, at the lowest versions that pyproject.toml allows
#   openmpi  the dispatcher on Debian's Open MPI, over TCP on the loopback interface only
# All goes into a scratch directory. Debian's packages are unpacked there, not installed; run apt-get update first.
# shellcheck source=scripts/scratch.sh
. "$(dirname "$0")/scratch.sh"
unset PYTHONPATH
export UCX_NET_DEVICES=lo
mkdir source
cp -r "$root/condrad" "$root/tests" "$root/pyproject.toml" "$root/README.md" source

lowest() (
    "$python" - >lowest.txt <<'END'
import re, tomllib
with open("source/pyproject.toml", "rb") as file:
    for line in tomllib.load(file)["project"]["dependencies"]:
        name, least = re.match(r"([\w-]+)>=([\d.]+\d(?:\.post\d+)?|\d)", line).groups()
        print(f"{name}=={least}")
END
    "$python" -m venv lowest
    PATH=$scratch/lowest/bin:$PATH
    pip install --quiet --no-compile --prefer-binary --constraint lowest.txt ./source
    pip install --quiet --no-compile --constraint lowest.txt pytest pytest-timeout hypothesis
    xargs <lowest.txt
    condrad doctor
    for example in hot-wire own-geometry; do
        condrad new $example
        condrad run $example.toml -o $example --set solver.accuracy=draft --set output.fields=true 2>log || { cat log && exit 1; }
        if grep -i "picture" log; then exit 1; fi
        grep -q "<img" $example/report.html
    done
    condrad fit hot-wire/thermogram.csv --case hot-wire.toml --method e2 --sensor tc2 -o fit
    printf 'format = 1\ncase = "hot-wire.toml"\nsweep."rig.power" = [10, 20]\nfit = { method = "e2", sensor = "tc2" }\n' >study.toml
    mpirun -n 2 condrad study study.toml -o study --set solver.accuracy=draft
    # These tests pass through every library that reads or draws.
    cp -r source/condrad source/tests source/pyproject.toml .
    pytest -q tests/thermograms tests/postprocess tests/geometries/test_own_formats.py \
        tests/geometries/test_own_programs.py tests/geometries/test_own_samples.py tests/geometries/test_own_cad.py
)

openmpi() (
    mkdir debian
    cd debian
    needed=$(apt-get install --simulate --no-install-recommends openmpi-bin | awk '/^Inst/ {print $2}')
    # shellcheck disable=SC2086
    apt-get download -qq openmpi-bin openmpi-common $needed 2>/dev/null
    for package in *.deb; do dpkg --extract "$package" .; done
    "$python" -m venv ../openmpi
    ../openmpi/bin/pip install --quiet --no-compile --constraint "$root/constraints.txt" mpi4py numpy
    ../openmpi/bin/pip install --quiet --no-deps ../source

    launcher=$PWD/usr/bin/mpirun.openmpi libraries=$PWD/usr/lib/x86_64-linux-gnu
    export LD_LIBRARY_PATH="$libraries:$PWD/lib/x86_64-linux-gnu"
    if [ -e "$libraries/libmpi.so.40" ]; then
        export OPAL_PREFIX="$PWD/usr" OPAL_LIBDIR="$libraries/openmpi/lib" OPAL_SYSCONFDIR="$PWD/etc/openmpi"
    fi
    if [ -d "$libraries/pmix2" ]; then export PMIX_INSTALL_PREFIX="$libraries/pmix2"; fi
    export PMIX_MCA_pcompress_base_silence_warning=1 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    launch() {
        timeout 120 "$launcher" --oversubscribe --bind-to none --mca plm isolated --mca pml ob1 --mca btl tcp,self \
            --mca osc ^sm,ucx --mca btl_tcp_if_include lo --mca oob_tcp_if_include lo \
            -n "$@"
    }
    try() { launch "$1" ../openmpi/bin/python "$root/scripts/try_dispatch.py" "$(mktemp -d -p .)" "$2"; }
    for level in multiple serialized funneled single; do
        export MPI4PY_RC_THREAD_LEVEL=$level
        try 3 1
    done
    try 4 2

    # Open MPI's launcher on MPICH must end in our message.
    ../openmpi/bin/pip install --quiet --constraint "$root/constraints.txt" mpich
    launch 2 env -u LD_LIBRARY_PATH UCX_TLS=self,sm ../openmpi/bin/condrad doctor 2>&1 | grep -m 1 "does not match the MPI"
)

[ $# -gt 0 ] || set -- lowest openmpi
for check; do
    case $check in
    lowest) lowest ;;
    openmpi) openmpi ;;
    *) echo "Choose from: lowest, openmpi." >&2 && exit 2 ;;
    esac
    echo "$check: passed"
done
