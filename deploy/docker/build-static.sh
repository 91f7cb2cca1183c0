#!/bin/sh
# Builds both programs as static Linux binaries, in dist/.
set -eu
cd "$(dirname "$0")/../.."
# Naming the target keeps the flags off build scripts and macros, which cannot be static.
target=$(rustc --print host-tuple)
# One unit of code to a crate is less work in all.
CARGO_PROFILE_RELEASE_CODEGEN_UNITS=1 RUSTFLAGS='-C target-feature=+crt-static -C strip=symbols' \
    cargo build --release --locked --target "$target" --bin coordinator --bin worker
mkdir -p dist
for program in coordinator worker; do
    install -m 755 "${CARGO_TARGET_DIR:-target}/$target/release/$program" dist/
done
