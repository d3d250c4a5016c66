# Needs the secret BYLAW_SIGNING_KEY: the text of the .key file that `bylaw keygen` writes.
# Keep it in the environment "production", and restrict that environment to the default branch.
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
    timeout-minutes: 15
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
        with:
          mode: publish
          project: __PROJECT__
          strict: true
          registry: ${{ env.REGISTRY }}
          key: ${{ secrets.BYLAW_SIGNING_KEY }}
          reason: ${{ inputs.reason }}
          allow-forbidden: ${{ inputs.allow-forbidden }}
