name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  library:
    name: Python ${{ matrix.python }} on ${{ matrix.system }}
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.10", "3.13"]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: python run.py demo
      # With CI empty, checks that need Debian's GDAL or QGIS skip. The next job runs them.
      - run: python run.py test
        env:
          CI: ""
      - name: Set up the plugin in a model of OSGeo4W
        if: runner.os == 'Windows'
        run: python run.py test -m installs tests/qgis_plugin/test_windows.py

  debian:
    name: Everything in .ci/run
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 60
    steps:
      - run: >-
          apt-get update && apt-get install -y --no-install-recommends
          bzip2 ca-certificates curl git python3 python3-venv
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the plugin's upgrade is tested from the first release
      - run: git config --global --add safe.directory '*'
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
          micromamba-binary-path: /usr/local/bin/micromamba
      - run: .ci/run
