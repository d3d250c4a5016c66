name: Bylaw
description: Lint, test, diff and replay policies on a pull request, sign and publish them, and watch for drift
branding:
  icon: shield
  color: blue

inputs:
  mode:
    description: "`check`, `publish` or `drift`"
    default: check
  project:
    description: The folder that holds policies/, from the workspace
    default: .
  token:
    description: Fetches the base commit, reads labels and writes the comment or the issue
    default: ${{ github.token }}
  min-coverage:
    description: Fail when the tests cover less than this percentage of the policies
  base:
    description: "check: a commit, branch or tag to compare with, in place of what the event implies"
  replay:
    description: "check: JSON Lines of requests, or an audit export, to decide on both sides"
  fail-on:
    description: "check: `error`, or `risk` to fail also on a change that weakens enforcement"
    default: error
  approval-label:
    description: "check: the pull request label that accepts the risks"
    default: bylaw-approved
  registry:
    description: "publish, drift: the registry"
  key:
    description: "publish: the text of the private key, from a secret"
  channel:
    description: "publish, drift: the channel"
    default: production
  reason:
    description: "publish: the release's justification, in place of the commit's subject"
  canary:
    description: "publish: give the snapshot to only this percentage of the nodes"
  allow-forbidden:
    description: "publish: `true` to publish even if it breaks a version lock or lifecycle; needs `reason`"
  trust:
    description: "publish, drift: the text of the public keys that may sign releases"
  nodes:
    description: "publish, drift: the nodes' URLs, separated by commas, spaces or line ends"
  node-token:
    description: "publish, drift: an API key with the role auditor, from a secret"
  wait:
    description: "publish, drift: how long the nodes get to converge. By default 5m after publish, and none for drift"

outputs:
  snapshot-id:
    description: The id of the project's snapshot; empty when it does not compile
    value: ${{ steps.bylaw.outputs.snapshot-id }}
  changed:
    description: "`true` when the snapshot differs from the base's (check), or a release was made (publish)"
    value: ${{ steps.bylaw.outputs.changed }}
  drift:
    description: "`false` only when the fleet was checked and is in sync; empty if the step was not to check it"
    value: ${{ steps.bylaw.outputs.drift }}

runs:
  using: composite
  steps:
    - uses: actions/setup-node@v6
      with:
        node-version: "24"
        package-manager-cache: false
    - name: Install Bylaw
      shell: bash
      working-directory: ${{ github.action_path }}
      run: npm ci --omit=dev --ignore-scripts --no-audit --no-fund
    - name: Run Bylaw
      id: bylaw
      shell: bash
      run: node "$GITHUB_ACTION_PATH/src/github-action/main.ts"
      env:
        INPUT_MODE: ${{ inputs.mode }}
        INPUT_PROJECT: ${{ inputs.project }}
        INPUT_TOKEN: ${{ inputs.token }}
        INPUT_MIN_COVERAGE: ${{ inputs.min-coverage }}
        INPUT_BASE: ${{ inputs.base }}
        INPUT_REPLAY: ${{ inputs.replay }}
        INPUT_FAIL_ON: ${{ inputs.fail-on }}
        INPUT_APPROVAL_LABEL: ${{ inputs.approval-label }}
        INPUT_REGISTRY: ${{ inputs.registry }}
        INPUT_KEY: ${{ inputs.key }}
        INPUT_CHANNEL: ${{ inputs.channel }}
        INPUT_REASON: ${{ inputs.reason }}
        INPUT_CANARY: ${{ inputs.canary }}
        INPUT_ALLOW_FORBIDDEN: ${{ inputs.allow-forbidden }}
        INPUT_TRUST: ${{ inputs.trust }}
        INPUT_NODES: ${{ inputs.nodes }}
        INPUT_NODE_TOKEN: ${{ inputs.node-token }}
        INPUT_WAIT: ${{ inputs.wait }}
