#!/bin/bash
# Runs the tests of the vector kernels for ARM, under QEMU. It needs these packages of Debian 12:
# rustc-web, libstd-rust-web-dev:arm64, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user-static.
set -euo pipefail
cd "$(dirname "$0")/.."

# Debian's library for ARM fits only Debian's compiler.
export RUSTC=/usr/bin/rustc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=qemu-aarch64-static
log=$(mktemp)
trap 'rm "$log"' EXIT
# Optimising would take five minutes, so only small tests run.
cargo test --locked --target aarch64-unknown-linux-gnu --target-dir target/arm --package mlcs-common --lib --test suite \
    --config profile.dev.package.mlcs-common.opt-level=0 -- kernel:: method::beam:: quick_enough_to_emulate | tee "$log"
grep -q '^test kernel::simd::.* ok$' "$log"
grep -q '^test batches::quick_enough_to_emulate.* ok$' "$log"
