# Run by hand, from the Actions tab. It needs what bylaw-publish__SUFFIX__.yml needs.
#   rollback  drops the canary, or returns to an earlier snapshot
#   promote   gives the canary to every node
#   canary    waits for the canary's verdict, then promotes it or rolls it back
#   publish   publishes to every node even if `strict` refuses it
name: bylaw-rollout__SUFFIX__

on:
  workflow_dispatch:
    inputs:
      mode:
        description: What to do. `publish` overrides a refusal of the publish workflow
        type: choice
        options: [rollback, promote, canary, publish]
        required: true
      reason:
        description: The reason, which is recorded in the release
        type: string
        required: true
      to:
        description: "rollback: the snapshot to return to, if not the previous one"
        type: string
      if-sequence:
        description: "rollback, promote, canary: change nothing unless this is the newest release"
        type: string

permissions: {}

jobs:
  # No `concurrency`: a rollback must not wait behind a canary, or be cancelled by the next merge.
  bylaw-rollout__SUFFIX__:
    if: github.ref_name == github.event.repository.default_branch
    runs-on: ubuntu-latest
    timeout-minutes: 45
    environment: production
    permissions:
      contents: write # for the registry's branch
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
          submodules: recursive
          fetch-depth: 0
      - uses: __ACTION__
        with:
          mode: ${{ inputs.mode }}
          project: __PROJECT__
          strict: ${{ inputs.mode != 'publish' }}
          registry: git+${{ github.server_url }}/${{ github.repository }}.git#bylaw-registry__SUFFIX__
          key: ${{ secrets.BYLAW_SIGNING_KEY }}
          trust: ${{ vars.BYLAW_TRUST }}
          nodes: ${{ vars.BYLAW_NODES }}
          node-token: ${{ secrets.BYLAW_NODE_TOKEN }}
          reason: ${{ inputs.reason }}
          to: ${{ inputs.to }}
          if-sequence: ${{ inputs.if-sequence }}
