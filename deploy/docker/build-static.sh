#!/bin/sh
# Builds both programs as static Linux binaries, in dist/.
set -eu
cd "$(dirname "$0")/../.."
# One unit of code to a crate is less work in all.
export CARGO_PROFILE_RELEASE_CODEGEN_UNITS=1
mkdir -p dist
for program in coordinator worker; do
    # Only the last step differs from any other release build, so the libraries are shared with those.
    cargo rustc --release --locked --package "mlcs-$program" --bin "$program" -- -C target-feature=+crt-static -C strip=symbols
    install -m 755 "${CARGO_TARGET_DIR:-target}/release/$program" dist/
done
