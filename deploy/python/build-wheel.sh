#!/bin/bash
# Builds a wheel for every Linux with glibc 2.17 or later, in the folder given [dist]. It needs
# `pip install maturin ziglang`.
set -euo pipefail
out=$(realpath --canonicalize-missing "${1:-dist}")
cd "$(dirname "$0")/../.."

# Zig only links. So the libraries are those of the static programs, and need not be built again.
linker=$(realpath --canonicalize-missing "${CARGO_TARGET_DIR:-target}")/manylinux-cc
mkdir -p "$(dirname "$linker")"
# shellcheck disable=SC2016
printf '#!/bin/sh\nexec maturin zig cc -- -target %s-linux-gnu.2.17 "$@"\n' "$(uname -m)" >"$linker"
chmod +x "$linker"
CARGO_PROFILE_RELEASE_CODEGEN_UNITS=1 maturin build --quiet --release --locked --compatibility manylinux2014 \
    --manifest-path deploy/python/Cargo.toml --out "$out" -- -C "linker=$linker"
