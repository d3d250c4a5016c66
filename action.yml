name: Bylaw
description: Lint, test, prove, diff and replay policies on a pull request, sign and publish them, and watch for drift
branding:
  icon: shield
  color: blue

inputs:
  mode:
    description: "`check`, `publish`, `canary`, `promote`, `rollback` or `drift`"
    default: check
  project:
    description: The folder that holds policies/, from the workspace
    default: .
  token:
    description: Fetches the base commit, reads labels and writes the comment or the issue
    default: ${{ github.token }}
  strict:
    description: "`true` to let a label accept only the risks that it was put on for (check), and to refuse an older commit, the return of what was rolled back, or the end of a canary (publish)"
  min-coverage:
    description: Fail when the tests cover less than this percentage of the policies
  proof-timeout:
    description: "check, publish: how long each proof, of the change and of the invariants, may take. By default 30s"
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
    description: "all but check: the registry"
  key:
    description: "publish, canary, promote, rollback: the text of the private key, from a secret"
  channel:
    description: "all but check: the channel"
    default: production
  reason:
    description: "publish, canary, promote, rollback: the release's justification. For publish, by default the commit's subject"
  canary:
    description: "publish: give the snapshot to only this percentage of the nodes"
  allow-forbidden:
    description: "publish: `true` to publish even if it breaks a version lock or lifecycle; needs `reason`"
  to:
    description: "rollback: a snapshot of the channel's history, in place of the previous one"
  if-sequence:
    description: "canary, promote, rollback: change nothing unless this is the newest release"
  trust:
    description: "all but check: the text of the public keys that may sign releases"
  nodes:
    description: "all but check: the nodes' URLs, separated by commas, spaces or line ends"
  node-token:
    description: "all but check: an API key with the role auditor, from a secret"
  wait:
    description: "all but check: how long the nodes get to converge, by default 5m and none for drift. For canary, how long to wait for a verdict, by default 30m"
  min-decisions:
    description: "canary: how many decisions each side needs for a verdict. By default 100"
  max-fault-increase:
    description: "canary: by how many percentage points faults may rise. By default 1"
  max-block-increase:
    description: "canary: by how many percentage points blocks may rise. By default 5"

outputs:
  verdict:
    description: "canary: `healthy`, `unhealthy` or `waiting`; empty if no canary was judged"
  snapshot-id:
    description: The id of the project's snapshot, or of the one that was promoted or returned to; empty when the project does not compile
  changed:
    description: "`true` when the snapshot differs from the base's (check), or a release was made"
  sequence:
    description: The sequence of the release that the step made, or found unchanged
  drift:
    description: "`false` only when the fleet was checked and is in sync; empty if the step was not to check it"

runs:
  using: node24
  main: scripts/action/main.mjs
