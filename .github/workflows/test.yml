name: test
on: [push, pull_request]

jobs:
  linux:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      - run: .ci/run

  # These have no Ardour or JACK, so they run the tests that need neither.
  windows-and-macos:
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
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
      - run: make wheels
      - uses: actions/upload-artifact@v4
        with: { name: wheels, path: dist }
