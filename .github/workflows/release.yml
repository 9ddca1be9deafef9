name: Release

# A tag builds the wheels and binaries, and attaches them to a draft release. Nothing is sent to a package registry.
on:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          # A binary needs the glibc that it was built with, so Linux's come from an old Ubuntu.
          - { name: linux-x86_64, os: ubuntu-22.04 }
          - { name: linux-aarch64, os: ubuntu-22.04-arm }
          - { name: macos-aarch64, os: macos-latest }
          - { name: windows-x86_64, os: windows-latest }
    env:
      PACKAGE: dikin-${{ github.ref_name }}-${{ matrix.name }}
    steps:
      # The licence files in python/ are links.
      - run: git config --global core.symlinks true
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Build the command and the C libraries
        run: cargo build --release --locked -p dikin -p dikin-c
      - name: Pack them, once the command has the tag's version and solves a model
        run: |
          test "$(target/release/dikin --version | tr -d '\r')" = "dikin ${GITHUB_REF_NAME#v}"
          target/release/dikin data/bakery.mps
          mkdir -p dist "$PACKAGE/bin"
          python capi/install.py "$PACKAGE"
          cp README.md LICENSE-APACHE LICENSE-MIT "$PACKAGE"
          if [ "$RUNNER_OS" = Windows ]; then
            cp target/release/dikin.exe "$PACKAGE/bin"
            7z a "dist/$PACKAGE.zip" "$PACKAGE"
          else
            cp target/release/dikin "$PACKAGE/bin"
            tar -czf "dist/$PACKAGE.tar.gz" "$PACKAGE"
          fi
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --manifest-path python/Cargo.toml --out dist --target-dir target/wheel
          manylinux: "2_28"
      - name: Install the wheel, and solve with it outside the checkout
        run: |
          python -m pip install dist/*.whl
          cd "$RUNNER_TEMP" && python -m dikin "$GITHUB_WORKSPACE/data/bakery.mps"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dist
          if-no-files-found: error

  draft:
    name: Draft the release
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
