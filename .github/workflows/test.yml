name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # A GPU test with no adapter fails instead of passing with advice.
  DIKIN_REQUIRE_GPU: 1

jobs:
  linux:
    name: Linux, all checks
    runs-on: ubuntu-latest
    # Debian packages SwiftShader with Chromium; Ubuntu does not.
    container: rust:bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: apt-get update && apt-get install --yes --no-install-recommends python3-venv
      - run: rustup component add rustfmt
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run
      - name: Install the wheel, and solve with it outside the checkout
        run: |
          python3 -m venv "$RUNNER_TEMP/fresh"
          "$RUNNER_TEMP/fresh/bin/pip" install ./python
          cd "$RUNNER_TEMP" && fresh/bin/dikin "$GITHUB_WORKSPACE/data/bakery.mps"

  others:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: Metal, os: macos-latest, backend: metal }
          - { name: DX12 (WARP), os: windows-latest, backend: dx12 }
    env:
      WGPU_BACKEND: ${{ matrix.backend }}
    steps:
      - uses: actions/checkout@v4
      - run: cargo run --profile test --locked -- devices
      - run: cargo test --locked
