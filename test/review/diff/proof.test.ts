import { describe, expect, test } from 'vitest';
import { compileWithSources } from '../../../src/compiler/compile-project.ts';
import { diffProjects } from '../../../src/review/diff/diff-projects.ts';
import { renderDiffMarkdown } from '../../../src/review/diff/render-markdown.ts';
import { renderDiffText } from '../../../src/review/diff/render-text.ts';
import { runTests } from '../../../src/review/tests/run-tests.ts';
import { bylawInProcess } from '../../support/cli-in-process.ts';
import { provedDiffOf, provedRisksOf, risksIn, risksOf } from '../../support/diff.ts';
import { document, LOG_PROVIDERS } from '../../support/dispatch.ts';
import { APIS, gatewayPolicy } from '../../support/gateway-policies.ts';
import {
  compiledProject,
  exception,
  policy,
  requestSchema,
  variable,
  writeFiles,
  writeProject,
} from '../../support/project.ts';

const cap = (limit, fields) => policy('cap', { when: `cost > ${limit}.0`, ...fields });
const firstLine = (report) => renderDiffText(report).split('\n')[0];
const loosened = (report) => risksIn(report).filter((risk) => risk.endsWith('decision-loosened'));

describe('a modify that sets the default which a block relies on', () => {
  const guard = policy('guard', { when: 'metadata.?tier.orValue("") == "free"' });
  const fill = (fields) =>
    policy('fill', {
      when: '!has(metadata.tier)',
      action: { type: 'modify', set: { metadata: { tier: 'free' } } },
      evaluationOrder: 1,
      ...fields,
    });

  test.each([
    ['deleted', []],
    ['disabled', [fill({ enabled: false })]],
    ['narrowed', [fill({ when: '!has(metadata.tier) && cost > 1.0' })]],
    ['delayed', [fill({ evaluationOrder: 200 })]],
  ])('lets a request through when it is %s', async (_, after) => {
    const report = await provedDiffOf([guard, fill()], [guard, ...after]);
    expect(loosened(report)).toEqual(['fill decision-loosened']);
    expect(report.proof.examples[0]).toMatchObject({ before: 'block', after: 'allow' });
  });
});

describe('a harmless change', () => {
  const denying = (...names) => policy('deny', { when: `agentId in ${JSON.stringify(names)}` });
  const on = (name, when) => policy(name, { when });

  test.each([
    ['one more name in a deny list', [denying('a')], [denying('a', 'b')], 'stricter'],
    ['a sorted list', [denying('b', 'a')], [denying('a', 'b')], 'equivalent'],
    [
      'two policies merged into one',
      [on('a', 'cost > 1.0'), on('b', 'input == "x"')],
      [on('both', 'cost > 1.0 || input == "x"')],
      'equivalent',
    ],
  ])('%s is no risk', async (_, before, after, verdict) => {
    const report = await provedDiffOf(before, after);
    expect([report.proof.verdict, risksIn(report)]).toEqual([verdict, []]);
    expect(firstLine(report)).toBe('Proved: no request is treated more leniently.');
  });

  test('is a risk with no proof', async () => {
    expect(await risksOf([cap(2)], [cap(1)])).toEqual(['cap condition-changed']);
  });
});

describe('a step down is a risk of the edit that causes it', () => {
  const between = (low, high, rest = '') => [
    policy('guard', { when: `cost > variables.low && cost < variables.high${rest}` }),
    variable('low', { value: low }),
    variable('high', { value: high }),
  ];
  const lifted = (limit, when) => [cap(limit), exception('e', ['cap'], when)];
  const refund = (maximum) => [cap(1), requestSchema('s', { tool: 'refund' }, { n: { maximum } })];
  const staff = (value) => [...lifted(1, 'agentId in variables.v'), variable('v', { value })];

  test.each([
    ['high', between(2, 9), between(1, 8)],
    ['high', between(2, 9), between(2, 8, ' || input == "x"')],
    ['guard', between(2, 9), between(1, 9, ' && input != "x"')],
    ['e', [cap(2)], lifted(1, 'agentId == "a"')],
    ['cap', lifted(1, 'agentId in ["a", "b"]'), lifted(2, 'agentId == "a"')],
    ['v', staff(['a']), staff(['a', 'b'])],
    ['s', refund(5), refund(9)],
  ])('%# %s', async (name, before, after) => {
    expect(loosened(await provedDiffOf(before, after))).toEqual([`${name} decision-loosened`]);
  });
});

describe('a proof leaves the risks that it says nothing of', () => {
  const mask = (fields) => policy('mask', { check: { type: 'pii' }, action: 'mask', ...fields });
  const early = policy('vip', { when: 'cost < 1.0', action: 'allow', evaluationOrder: 1 });
  const gate = (when) => policy('gate', { when, action: 'warn' });
  const gated = mask({ prerequisites: ['gate'], chainTrigger: 'any_violated' });
  const budget = (name, fields) =>
    policy(name, { check: { type: 'spend', limit: 1, window: 'day' }, ...fields });
  const posts = gatewayPolicy('posts', { when: 'request.method == "POST"' });
  const cache = gatewayPolicy('cache', { action: { type: 'cache', ttl: '1m' } });
  const late = (when) => [...APIS, gatewayPolicy('late', { phase: 'post', when })];

  test.each([
    ['mask policy-removed', [cap(1), mask()], [cap(1)]],
    ['vip bypass-added', [mask()], [mask(), early]],
    ['gate prerequisite-changed', [gate('cost > 1.0'), gated], [gate('cost > 2.0'), gated]],
    ['e exception-added', [mask()], [mask(), exception('e', ['mask'], 'agentId == "a"')]],
    ['cap exceptions-allowed', [cap(1, { exceptions: 'forbidden' })], [cap(1)]],
    ['old policy-removed', [budget('old', { when: 'cost > 1.0' })], [budget('new')]],
    ['late condition-changed', late('response.status > 499'), late('response.status > 399')],
    [
      'cap condition-changed',
      [cap(1, { appliesTo: ['moderate'] })],
      [cap(2, { appliesTo: ['moderate'] })],
    ],
  ])('%s', async (risk, before, after) => {
    expect(await provedRisksOf(before, after)).toEqual([risk]);
  });

  test('but not that of a condition which is proved wider', async () => {
    const moderated = (limit) => [cap(limit, { appliesTo: ['moderate'] })];
    expect(await provedRisksOf(moderated(2), moderated(1))).toEqual([]);
  });

  test('a cache hit skips later policies', async () => {
    const risks = await provedRisksOf([...APIS, posts], [...APIS, posts, cache]);
    expect(risks).toContain('cache bypass-added');
  });
});

describe('the report', () => {
  const quota = (limit) => document('Quota', 'daily', { tenant: 'acme', limit, window: 'day' });

  test.each([
    ['This request was blocked and now needs approval.', 'block', 'require_approval', 1],
    ['This request needed approval and now gets a warning.', 'require_approval', 'warn', 1],
    ['This request got a warning and is now allowed.', 'warn', 'allow', 0],
  ])('can open with "%s"', async (line, was, is, risks) => {
    const report = await provedDiffOf([cap(1, { action: was })], [cap(1, { action: is })]);
    expect([firstLine(report), loosened(report).length]).toEqual([line, risks]);
  });

  test('never hides a risk or an uncovered change behind "Proved"', async () => {
    const project = (...documents) => [...LOG_PROVIDERS, ...documents];
    const partly = await provedDiffOf(project(cap(2), quota(1)), project(cap(1), quota(2)));
    expect(partly.proof.notCovered).toEqual(['Quota daily']);
    expect(renderDiffText(partly)).toMatch(
      /^Partly proved: .* 1 change, and 1 risk needs review\..*\nThe proof does not cover Quota daily\./,
    );
    const outside = await provedDiffOf(project(quota(1)), project(quota(2)));
    expect(firstLine(outside)).toMatch(/^This change has 1 risk/);
    const risky = await provedDiffOf([cap(1, { exceptions: 'forbidden' })], [cap(1)]);
    expect(firstLine(risky)).toBe(
      'Proved: no request is treated more leniently, but 1 risk needs review.',
    );
    const worded = await provedDiffOf(
      project(quota(1)),
      project({ ...quota(1), description: 'A' }),
    );
    expect(worded.proof.notCovered).toEqual([]);
  });

  test('says why nothing was proved, and calls that a risk', async () => {
    const report = await provedDiffOf([cap(2)], [cap(1)], { proofTimeoutMs: 0 });
    expect(risksIn(report)).toEqual(['cap not-proved', 'cap condition-changed']);
    expect(firstLine(report)).toMatch(/^Not proved: /);
    for (const text of [renderDiffText(report), renderDiffMarkdown(report)]) {
      expect(text).toMatch(/Not proved for `?cap`?: \w/);
    }
  });

  test('has cases that pass when they are pasted, and fits any budget', async () => {
    const after = [cap(5), policy('tier', { when: 'metadata.tier == "```"' })];
    const report = await provedDiffOf([cap(1)], after);
    expect(report.proof.verdict).toBe('mixed');
    const markdown = renderDiffMarkdown(report);
    expect(markdown).toMatch(/^\*\*This request was blocked and is now allowed\.\*\*\n\n`+yaml/);
    const cases = [...markdown.matchAll(/^(`+)yaml\n(.*?)\n\1$/gms)].map((match) => match[2]);
    const pasted = `apiVersion: bylaw/v1\nkind: Test\nname: t\ncases:\n${cases.join('\n')}\n`;
    const folder = writeFiles({ 'policies/test.yaml': pasted }, writeProject(after));
    const { project } = await compileWithSources(folder);
    expect(await runTests(project)).toMatchObject({
      passed: report.proof.examples.length,
      failed: 0,
    });
    for (const size of [0, 200, 500, 900]) {
      const { length } = renderDiffMarkdown(report, { characters: size, bytes: size });
      expect(length).toBeLessThanOrEqual(size);
    }
  });

  test('compares with the empty project when there is no base', async () => {
    const report = await diffProjects({ base: undefined, head: await compiledProject([cap(1)]) });
    expect(report.proof.verdict).toBe('stricter');
  });
});

test('--now moves the start of the proof, and --no-proof skips it', async () => {
  const lift = exception('e', ['cap'], 'agentId == "a"', { expiresAt: '2990-01-01' });
  const [base, head] = [writeProject([cap(1)]), writeProject([cap(1), lift])];
  const run = (...flags) =>
    bylawInProcess(['diff', head, '--base', base, '--format=json', ...flags]);
  const proofOf = async (...flags) => JSON.parse((await run(...flags)).stdout).proof;
  expect(await proofOf('--proof-timeout', '1m')).toMatchObject({ verdict: 'looser' });
  expect(await proofOf('--now', '2991-01-01T00:00:00Z')).toMatchObject({ verdict: 'equivalent' });
  expect(await proofOf('--no-proof')).toBeNull();
  expect(await run('--now', 'soon')).toMatchObject({ status: 2, stdout: '' });
});
