name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 70
    env:
      RUSTUP_TOOLCHAIN: "1.95"
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile minimal --component clippy,rustfmt
      - run: bash .ci/run
        env:
          # The reference data is not part of the repository, and this runner has neither micromamba nor Debian.
          MLCS_SKIP: reference kubernetes arm
      - run: tests/deploy/package.sh
      - run: tests/python/install.sh
