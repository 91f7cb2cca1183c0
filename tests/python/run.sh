#!/bin/bash
# Builds the wheel, installs it beside the tools of .ci/requirements.txt, and checks it. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/../.."

wheels=$(mktemp -d)
trap 'rm -rf "$wheels"' EXIT
deploy/python/build-wheel.sh "$wheels"
auditwheel show "$wheels"/*.whl | tr '\n' ' ' | grep -E 'consistent with the following platform tag: +"manylinux_2_17_' >/dev/null
python -m pip install --quiet --disable-pip-version-check --force-reinstall --no-index "$wheels"/*.whl
mypy --strict --cache-dir target/mypy deploy/python/python/mlcs
stubtest mlcs._native
pytest --quiet -p no:cacheprovider tests/python "$@"
