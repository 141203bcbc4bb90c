#!/bin/sh
# What both container recipes run, as root on a Debian with Python 3.12: install.sh SOURCE PREFIX
set -eu
python3 -m venv "$2"
"$2/bin/python" "$1/scripts/system_libraries.py"
"$2/bin/python" -m pip install --no-cache-dir --constraint "$1/constraints.txt" "$1"
CONDRAD_CACHE_DIR=$(mktemp -d)
export CONDRAD_CACHE_DIR
"$2/bin/condrad" doctor
rm -rf "$CONDRAD_CACHE_DIR"
