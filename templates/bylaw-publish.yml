# Needs the secret BYLAW_SIGNING_KEY: the text of the .key file that `bylaw keygen` writes.
# Keep it in the environment "production", and restrict that environment to the default branch.
# To try each change on some nodes first, set the variable BYLAW_CANARY to a percentage, and
# BYLAW_NODES and BYLAW_NODE_TOKEN as for the drift workflow.
name: bylaw-publish__SUFFIX__

on:
  push:
    branches: ["**"]
  workflow_dispatch:
    inputs:
      reason:
        description: The reason, which is recorded in the release
        type: string
      allow-forbidden:
        description: Publish even if it breaks a version lock or lifecycle (needs a reason)
        type: boolean

permissions: {}

env:
  # A branch of this repository, created by the first release. Give nodes the same address.
  REGISTRY: git+${{ github.server_url }}/${{ github.repository }}.git#bylaw-registry__SUFFIX__

jobs:
  bylaw-publish__SUFFIX__:
    if: github.ref_name == github.event.repository.default_branch
    runs-on: ubuntu-latest
    timeout-minutes: 45
    environment: production
    concurrency: bylaw-publish__SUFFIX__
    permissions:
      contents: write # for the registry's branch
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
          submodules: recursive
          fetch-depth: 0 # so that `strict` can tell which commit is newer
      - uses: __ACTION__
        id: publish
        with:
          mode: publish
          project: __PROJECT__
          strict: true
          registry: ${{ env.REGISTRY }}
          key: ${{ secrets.BYLAW_SIGNING_KEY }}
          reason: ${{ inputs.reason }}
          allow-forbidden: ${{ inputs.allow-forbidden }}
          trust: ${{ vars.BYLAW_TRUST }}
          canary: ${{ vars.BYLAW_CANARY }}
      - uses: __ACTION__
        if: vars.BYLAW_CANARY != ''
        with:
          mode: canary
          project: __PROJECT__
          registry: ${{ env.REGISTRY }}
          key: ${{ secrets.BYLAW_SIGNING_KEY }}
          trust: ${{ vars.BYLAW_TRUST }}
          nodes: ${{ vars.BYLAW_NODES }}
          node-token: ${{ secrets.BYLAW_NODE_TOKEN }}
          if-sequence: ${{ steps.publish.outputs.sequence }}
          wait: 30m
