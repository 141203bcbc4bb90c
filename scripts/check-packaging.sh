#!/bin/sh
# Installs a wheel built from the last commit, and then that commit's git URL, each into a clean environment outside
# the checkout, and runs examples there. They need every kind of shipped file: cases, Gmsh scripts, presets, the
# reports' templates and the C source of the transport solver. It takes some minutes, so it is no part of the tests.
# shellcheck source=scripts/scratch.sh
. "$(dirname "$0")/scratch.sh"

unset PYTHONPATH
export CONDRAD_CACHE_DIR="$PWD/cache"

git clone --quiet "$root" source
"$root/.venv/bin/python" -m build --wheel --outdir dist source >/dev/null
rm -rf source
for package in dist/*.whl "git+file://$root"; do
    "$python" -m venv --clear environment
    environment/bin/pip install --quiet --no-compile --constraint "$root/constraints.txt" "$package"
    rm -rf cache # So that each installation compiles the kernel from its own source.
    for example in hot-wire own-geometry furnace-cavity laser-flash; do
        environment/bin/condrad new $example --overwrite
        environment/bin/condrad run $example.toml -o $example --overwrite
    done
    grep -q '"discrete-ordinates"' furnace-cavity/summary.json
    test -n "$(find cache -name '*.so')"
    environment/bin/condrad fit laser-flash/thermogram.csv --case laser-flash.toml --method heat-loss -o fit --overwrite
done
echo "Both installations work."
