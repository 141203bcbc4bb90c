#!/bin/sh
# Installs a wheel built from the last commit, and then that commit's git URL, each into a clean environment outside
# the checkout, and runs an example there. It takes some minutes, so it is a release check and not part of the tests.
# shellcheck source=scripts/scratch.sh
. "$(dirname "$0")/scratch.sh"

git clone --quiet "$root" source
"$root/.venv/bin/python" -m build --wheel --outdir dist source >/dev/null
rm -rf source
for package in dist/*.whl "git+file://$root"; do
    "$python" -m venv --clear environment
    environment/bin/pip install --quiet --constraint "$root/constraints.txt" "$package"
    for example in hot-wire own-geometry; do
        environment/bin/condrad new $example --overwrite
        environment/bin/condrad run $example.toml -o $example --overwrite
    done
done
echo "Both installations work."
