# Compares git, the registry and the nodes, and keeps an issue open while they differ.
# The job is skipped until one of the variables is set. It needs:
#   the variable BYLAW_NODES     the nodes' URLs, which the runner must be able to reach
#   the variable BYLAW_TRUST     the text of the .pub file that `bylaw keygen` writes
#   the secret BYLAW_NODE_TOKEN  a key from `bylaw keys create drift --role auditor`
name: bylaw-drift__SUFFIX__

on:
  schedule:
    - cron: "23 * * * *"
  workflow_dispatch:

permissions: {}

jobs:
  bylaw-drift__SUFFIX__:
    if: >-
      (vars.BYLAW_NODES != '' || vars.BYLAW_TRUST != '') &&
      (github.event_name == 'schedule' || github.ref_name == github.event.repository.default_branch)
    runs-on: ubuntu-latest
    timeout-minutes: 15
    concurrency: bylaw-drift__SUFFIX__
    permissions:
      contents: read
      issues: write
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
          submodules: recursive
      - uses: __ACTION__
        with:
          mode: drift
          project: __PROJECT__
          registry: git+${{ github.server_url }}/${{ github.repository }}.git#bylaw-registry__SUFFIX__
          trust: ${{ vars.BYLAW_TRUST }}
          nodes: ${{ vars.BYLAW_NODES }}
          node-token: ${{ secrets.BYLAW_NODE_TOKEN }}
          wait: 2m # so that a rollout in progress is not drift
