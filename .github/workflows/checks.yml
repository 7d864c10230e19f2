# Runs the checks that need nothing but this repository and public packages.
name: Checks

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
  workflow_call:

permissions:
  contents: read

jobs:
  standalone:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    # The checks install Debian's packages. Some wait for an orphan to end, which --init reaps.
    container:
      image: rust:1.95-bookworm
      options: --init
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
          # One check installs from this clone, and Cargo cannot fetch from a shallow one.
          fetch-depth: 0
      # Git refuses another user's clone, and this one belongs to the runner's.
      - run: chown -R root .
      - run: bash .ci/run standalone
