#!/bin/sh
# Prints the path of a Python that can hold condrad's environment, or says how to get one.
set -u

if [ "$(uname -sm)" != "Linux x86_64" ]; then
    echo "The DOLFINx wheel needs Linux on x86-64. Elsewhere, use conda: see docs/installing.md." >&2
    exit 1
fi

suits() {
    "$1" -c 'import ensurepip, sys, sysconfig, venv
sys.exit(sys.version_info < (3, 12) or bool(sysconfig.get_config_var("Py_GIL_DISABLED")))' >/dev/null 2>&1
}

if [ -n "${PYTHON:-}" ]; then
    suits "$PYTHON" && echo "$PYTHON" && exit 0
    echo "PYTHON=$PYTHON is not Python 3.12 or later with its venv module." >&2
    exit 1
fi

# A pyenv shim fails for a version that is installed but not selected, so look in the folders too.
for version in 3.12 3.13 3.14 3; do
    for python in "python$version" "${PYENV_ROOT:-$HOME/.pyenv}"/versions/"$version"*/bin/python \
        "$HOME"/.local/share/uv/python/cpython-"$version"*/bin/python3 /usr/bin/python"$version"; do
        suits "$python" && echo "$python" && exit 0
    done
done

cat >&2 <<'END'
condrad needs Python 3.12 or later, and none was found. Get one with any of these, then run make again:
    sudo apt-get install python3.12-venv python3.12-dev    (Ubuntu 24.04)
    pyenv install 3.12
    uv python install 3.12
END
exit 1
