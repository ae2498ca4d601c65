name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    # The runner comes with Chrome, which the browser tests find on PATH.
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install Poppler, which checks the PDF output
        run: sudo apt-get update && sudo apt-get install -y --no-install-recommends poppler-utils
      - run: make test
      - run: make lint
