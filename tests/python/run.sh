#!/bin/bash
# Builds the wheel, installs it beside the tools of .ci/requirements.txt, and checks it. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/../.."

wheels=$(mktemp -d)
trap 'rm -rf "$wheels"' EXIT
# As for the static programs, whose libraries then serve.
CARGO_PROFILE_RELEASE_CODEGEN_UNITS=1 maturin build --quiet --release --locked --manifest-path deploy/python/Cargo.toml --out "$wheels"
python -m pip install --quiet --disable-pip-version-check --force-reinstall --no-index "$wheels"/*.whl
mypy --strict --cache-dir target/mypy deploy/python/python/mlcs
stubtest mlcs._native
pytest --quiet -p no:cacheprovider tests/python "$@"
