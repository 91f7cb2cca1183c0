#!/bin/bash
# Installs the Python package outside the checkout in each of three ways, and runs the main job with each, from
# Python and from the command line, embedded and on a worker. The git URL gives the last commit.
set -euo pipefail
cd "$(dirname "$0")/../.."

root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target} PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1
cd "$work"

# Takes the name of a new environment, the PATH to install with, and what to install.
try() {
    python3 -m venv "$1"
    "$1/bin/pip" install pytest
    PATH=$2 "$1/bin/pip" install "$3"
    PATH=$2 "$1/bin/pytest" --quiet -p no:cacheprovider "$root/tests/python/test_running.py" -k main_job
}

python3 -m venv builder
builder/bin/pip install build
builder/bin/pip wheel --wheel-dir built "$root/deploy/python"
builder/bin/python -m build --sdist --outdir built "$root/deploy/python" >/dev/null
try wheel /nowhere built/*.whl
# The files of an sdist have old dates, so cargo would take an earlier build for theirs.
CARGO_TARGET_DIR=$work/target try sdist "$PATH" built/*.tar.gz
try git "$PATH" "git+file://$root#subdirectory=deploy/python"
echo "install: the wheel, the sdist and the git URL each run the main job"
