name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # Ubuntu 24.04 denies the user namespaces that Chromium's sandbox needs.
      - run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: PYTHON=python bash .ci/run
  # The library and the command line. The workflow needs a Unix system, and is tested above.
  library:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install "uv>=0.13,<0.14"
      - run: uv sync --frozen --all-extras --no-extra cluster
      - run: >-
          uv run --no-sync pytest src tests
          --ignore tests/workflow --ignore tests/suite --ignore tests/test_docs.py
          --ignore tests/test_packaging.py
