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
  test:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: Vulkan (lavapipe)
            os: ubuntu-latest
            backend: vulkan
            packages: mesa-vulkan-drivers
          # Debian packages SwiftShader with Chromium; Ubuntu does not.
          - name: Vulkan (SwiftShader)
            os: ubuntu-latest
            container: rust:bookworm
            backend: vulkan
            packages: chromium-common
            driver: /usr/lib/chromium/vk_swiftshader_icd.json
          - name: Metal
            os: macos-latest
            backend: metal
          - name: DX12 (WARP)
            os: windows-latest
            backend: dx12
    env:
      WGPU_BACKEND: ${{ matrix.backend }}
    steps:
      - uses: actions/checkout@v4
      - name: Install a software Vulkan driver
        if: matrix.packages
        env:
          PACKAGES: ${{ matrix.packages }}
        run: |
          as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }
          as_root apt-get update
          as_root apt-get install --yes --no-install-recommends libvulkan1 "$PACKAGES"
      - name: Choose the driver
        if: matrix.driver
        run: echo "VK_ICD_FILENAMES=${{ matrix.driver }}" >> "$GITHUB_ENV"
      - run: cargo run --release --locked -- devices
      - run: cargo test --release --locked

  package:
    name: Python package, C API, shader compilers, docs and licences
    runs-on: ubuntu-latest
    timeout-minutes: 45
    env:
      RUSTDOCFLAGS: -D warnings
    steps:
      - uses: actions/checkout@v4
      - run: sudo apt-get update && sudo apt-get install --yes --no-install-recommends mesa-vulkan-drivers valgrind
      - run: python3 tests/run.py
      - run: python3 capi/tests/run.py
      - uses: mamba-org/setup-micromamba@v2
      - run: python3 tests/backends.py
      - name: Install the wheel, and solve with it outside the checkout
        run: |
          python3 -m venv "$RUNNER_TEMP/fresh"
          "$RUNNER_TEMP/fresh/bin/pip" install ./python
          cd "$RUNNER_TEMP" && fresh/bin/dikin "$GITHUB_WORKSPACE/data/bakery.mps"
      - run: cargo clippy --locked --no-default-features -- -D warnings
      - run: cargo doc --locked --no-deps
      - uses: EmbarkStudios/cargo-deny-action@v2
        with:
          command: check licenses
