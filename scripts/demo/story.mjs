// What the demo does and says. Each claim is checked before the next is made.

import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { startNode } from './node.mjs';

const ACTION = fileURLToPath(new URL('action.mjs', import.meta.url));
const NODE_IDS = ['dublin', 'oregon', 'tokyo'];
const SIGN = ['--registry', 'registry', '--key', 'release.key'];
const TRUST = ['--registry', 'registry', '--trust', 'release.pub'];
const RECORDED_AMOUNTS = [20, 45, 80, 120, 250, 480, 900];

const refund = (amount) => ({ tool: { name: 'refund', args: { amount } } });

const refundLimit = (limit) => `apiVersion: bylaw/v1
kind: Policy
name: refund-limit
when: tool.name == "refund" && tool.args.amount > ${limit}
action: block
message: A person must make refunds of this size
`;

const EXPORT_WARNING = `apiVersion: bylaw/v1
kind: Policy
name: exports
when: tool.name == "export"
action: warn
`;

const REFUND_CHECKS = `apiVersion: bylaw/v1
kind: Test
name: refunds
cases:
  - name: a small refund
    request: ${JSON.stringify(refund(20))}
    expect: { decision: allow }
  - name: a large refund
    request: ${JSON.stringify(refund(900))}
    expect: { decision: block }
---
apiVersion: bylaw/v1
kind: Invariant
name: no-large-refunds
when: tool.name == "refund" && tool.args.amount > 500
expect: block
`;

const SUPPORT_SHORTCUT = `apiVersion: bylaw/v1
kind: Policy
name: trust-support
when: agentId == "support"
action: allow
evaluationOrder: 10
`;

const say = (text) => console.log(`\n${text}`);
const indent = (text) => text.trimEnd().replace(/^(?=.)/gm, '    ');

function check(holds, claim) {
  if (!holds) throw new Error(`expected ${claim}`);
}

async function until(holds, claim) {
  const deadline = Date.now() + 20_000;
  while (!(await holds())) {
    check(Date.now() < deadline, claim);
    await delay(50);
  }
}

class Story {
  nodes = [];

  constructor(stage) {
    this.stage = stage;
  }

  async bylaw(args, expected) {
    const typed = args.map((word) => (word.includes(' ') ? `"${word}"` : word));
    console.log(`\n  $ bylaw ${typed.join(' ')}`);
    this.show(await this.stage.run('bylaw', args), expected);
  }

  async action(mode, expected) {
    console.log(`\n  The GitHub Action, with mode: ${mode}`);
    const nodes = this.nodes.map(({ url }) => url).join();
    const inputs = [`mode=${mode}`, 'registry=registry', `nodes=${nodes}`, 'wait=20s'];
    const result = await this.stage.run(process.execPath, [ACTION, ...inputs]);
    // A runner would show this line as an annotation.
    this.show({ ...result, output: result.output.replace(/^::error .*?::/gm, '') }, expected);
  }

  show(result, { status = 0, shows = [] } = {}) {
    console.log(indent(result.output));
    check(result.status === status, `exit status ${status}, not ${result.status}`);
    for (const pattern of shows) check(pattern.test(result.output), `${pattern} in the output`);
  }

  async git(...args) {
    const { status, output } = await this.stage.run('git', args);
    check(status === 0, `git ${args[0]} to work: ${output}`);
  }

  async commit(message) {
    await this.git('add', 'policies');
    await this.git('commit', '--message', message);
  }

  fleetStatus(flags, expected) {
    const nodes = this.nodes.flatMap(({ url }) => ['--node', url]);
    return this.bylaw(['fleet', 'status', ...TRUST, ...nodes, ...flags], expected);
  }

  nodeStatus(node) {
    return this.stage.call(node, '/v1/node');
  }

  /** Asks each node about the same refund, and checks which of them allow it. */
  async expectAllowedBy(ids) {
    say('  May an agent refund $250?');
    for (const node of this.nodes) {
      const { decision, error } = await this.stage.call(node, '/v1/enforce', refund(250));
      check(!error, `a decision from ${node.id}, not: ${error?.message}`);
      console.log(`    ${node.id.padEnd(10)} ${decision}`);
      const expected = ids.includes(node.id) ? 'allow' : 'block';
      check(decision === expected, `${node.id} to ${expected} the refund`);
    }
  }

  async start() {
    say('1. A policy in git blocks refunds above $100. We sign it, and three nodes pull it.');
    this.stage.write('.gitconfig', '[user]\nname = demo\nemail = demo@example.com\n');
    this.stage.write('policies/refunds.yaml', refundLimit(100));
    await this.git('init');
    await this.commit('Limit refunds');
    await this.bylaw(['keygen', '--out', 'release']);
    await this.bylaw(['publish', ...SIGN, '--reason', 'Limit refunds']);
    this.nodes = await Promise.all(NODE_IDS.map((id) => startNode(this.stage, id)));
    console.log();
    for (const { id, url, pid } of this.nodes) console.log(`  ${id} is at ${url} (pid ${pid})`);
    await this.expectAllowedBy([]);
  }

  async edit() {
    say('2. We raise the limit to $500. The diff replays seven calls, and three of them flip.');
    const calls = RECORDED_AMOUNTS.map(refund);
    this.stage.write('calls.jsonl', calls.map((call) => `${JSON.stringify(call)}\n`).join(''));
    this.stage.write('policies/refunds.yaml', refundLimit(500));
    await this.bylaw(['diff', '--base', 'HEAD', '--replay', 'calls.jsonl'], {
      shows: [/refund-limit/, /\b3 of 7\b/, /block\W+allow/],
    });
    await this.commit('Raise the refund limit');
  }

  async canary() {
    say('3. The change goes to a canary. One node takes it, and all three count as in sync.');
    await this.bylaw(['publish', ...SIGN, '--canary', '25', '--reason', 'Raise the limit']);
    await this.fleetStatus(['--wait', '20s']);
    await this.expectAllowedBy([NODE_IDS[0]]);
  }

  async promote() {
    say('4. We promote the canary. All three nodes converge, with no restart.');
    await this.bylaw(['promote', ...SIGN, '--reason', 'The canary is healthy']);
    await this.fleetStatus(['--wait', '20s']);
    await this.expectAllowedBy(NODE_IDS);
  }

  async cutOff(node) {
    say(`5. We cut ${node.id} off from the registry. It keeps deciding, and shows as drift.`);
    node.link.isUp = false;
    await until(async () => (await this.nodeStatus(node)).lastSyncError, 'a sync error');
    await this.fleetStatus([], { status: 1, shows: [new RegExp(`${node.id}.*failed`)] });
    await this.expectAllowedBy(NODE_IDS);
  }

  async rollBack(cutOff) {
    say(`6. The new limit was a mistake, so we roll back. Only ${cutOff.id} misses that.`);
    await this.bylaw(['rollback', ...SIGN, '--reason', 'Refunds doubled']);
    for (const node of this.nodes.filter((one) => one !== cutOff)) {
      await until(async () => (await this.nodeStatus(node)).sequence === 4, 'the rollback');
    }
    await this.fleetStatus([], { status: 1, shows: [/refund-limit/] });
    await this.expectAllowedBy([cutOff.id]);
  }

  async reconnect(node) {
    say(`7. We reconnect ${node.id} and make sure that it pulls. The history has every step.`);
    node.link.isUp = true;
    await this.bylaw(['fleet', 'reconcile', '--node', node.url, '--reason', 'Link repaired']);
    await this.fleetStatus(['--wait', '20s']);
    await this.expectAllowedBy([]);
    await this.bylaw(['releases', ...TRUST], { shows: [/Refunds doubled/] });
  }

  async badCanary() {
    say(
      '8. A slip sets the limit to $10. Its canary is judged and rolled back, with no person involved.',
    );
    await this.git('revert', '--no-edit', 'HEAD');
    this.stage.write('policies/refunds.yaml', refundLimit(10));
    await this.commit('Tidy the refund limit');
    await this.bylaw(['publish', ...SIGN, '--strict', '--canary', '25']);
    const calls = Array.from({ length: 15 }, () => RECORDED_AMOUNTS.map(refund)).flat();
    for (const node of this.nodes) {
      await until(async () => (await this.nodeStatus(node)).sequence === 5, 'the canary');
      await Promise.all(calls.map((call) => this.stage.call(node, '/v1/enforce', call)));
    }
    await this.action('canary', { status: 1, shows: [/unhealthy.*refund-limit/, /rolled back/] });
  }

  async heldMerge() {
    say('9. The next merge is about something else, but would bring the slip back. It is held.');
    this.stage.write('policies/exports.yaml', EXPORT_WARNING);
    await this.commit('Warn about exports');
    await this.bylaw(['publish', ...SIGN, '--strict'], { status: 1, shows: [/refund-limit/] });
  }

  async revert() {
    say('10. We revert the slip. That is let through, with the merge that was held.');
    await this.git('revert', '--no-edit', 'HEAD~');
    await this.bylaw(['publish', ...SIGN, '--strict', '--reason', 'Revert the slip']);
    await this.fleetStatus(['--wait', '20s'], { shows: [/sequence 7/] });
  }

  async prove() {
    say('11. We add tests, and an invariant: every refund above $500 is blocked. It is proved.');
    this.stage.write('policies/refunds.test.yaml', REFUND_CHECKS);
    await this.bylaw(['prove'], { shows: [/1 proved/] });
    say('12. A shortcut for the support agent passes every test. The invariant catches it.');
    this.stage.write('policies/support.yaml', SUPPORT_SHORTCUT);
    await this.bylaw(['test'], { shows: [/2 passed, 0 failed/] });
    await this.bylaw(['prove'], {
      status: 1,
      shows: [/BROKEN no-large-refunds.*agentId: support/s],
    });
  }
}

export async function tell(stage) {
  const story = new Story(stage);
  await story.start();
  await story.edit();
  await story.canary();
  await story.promote();
  const last = story.nodes.at(-1);
  await story.cutOff(last);
  await story.rollBack(last);
  await story.reconnect(last);
  await story.badCanary();
  await story.heldMerge();
  await story.revert();
  await story.prove();
}
