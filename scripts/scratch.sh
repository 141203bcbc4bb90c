# shellcheck shell=sh disable=SC2034
# Sourced by the checks: sets root and python, and enters a scratch directory that goes when they end.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
python=$(sh "$root/scripts/find-python.sh")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
