name: bylaw-check__SUFFIX__

on:
  pull_request:
    # A new base (edited) or the approval label changes the verdict.
    types: [opened, synchronize, reopened, edited, labeled, unlabeled]
  merge_group:

permissions: {}

# Give this workflow no `concurrency` and its job no `if`: a required check that is cancelled blocks
# the merge, and one that is skipped passes.
jobs:
  bylaw-check__SUFFIX__:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      contents: read
      pull-requests: write # for the comment
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
          submodules: recursive
      # Lints, tests, proves the invariants, and compares with the base.
      - uses: __ACTION__
        with:
          mode: check
          project: __PROJECT__
          strict: true
          fail-on: risk
          approval-label: bylaw-approved
