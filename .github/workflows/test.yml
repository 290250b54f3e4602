name: test
on:
  push:
  pull_request:
  schedule:
    - cron: "17 4 * * 1" # weekly, since a new version of a dependency can break what worked

jobs:
  linux:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: | # the last is python3, and .ci/newest finds the first
            3.14
            3.11
      - uses: mamba-org/setup-micromamba@v2 # for the Windows Python that runs under Wine
      - run: .ci/run

  # These have no Ardour or JACK, so they run the tests that need neither.
  every-python:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm, windows-latest, macos-latest, macos-15-intel]
        python: ["3.11", "3.12", "3.13", "3.14"]
        exclude:
          - { system: macos-15-intel, python: "3.14" } # numba and onnxruntime have no wheels
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "${{ matrix.python }}" }
      - run: python -m pip install ".[test]"
      - run: unbraid demo
      - run: >
          python -m pytest tests/plugin/vst3/test_every_system.py tests/plugin/files
          tests/plugin/batch tests/plugin/cli
        env: { CI: "" } # so that a test which needs a missing program is skipped

  wheels:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      - run: python -m pip install --upgrade pip packaging && .ci/platforms
      - run: make wheels
      - uses: actions/upload-artifact@v4
        with: { name: wheels, path: dist }
