import { expect, test } from 'vitest';
import {
  compiledProject,
  diagnosticsOf,
  invariant,
  policy,
  requestSchema,
  snapshotOf,
  variable,
} from '../../support/project.ts';

const CAP = policy('cap', { when: 'cost > 1' });
const REFUND = requestSchema('refund', { tool: 'refund' }, { amount: { type: 'number' } });

test('an invariant gets its defaults, and leaves the snapshot as it was', async () => {
  const { invariants, snapshot } = await compiledProject([
    CAP,
    invariant('written', 'cost > 5', ['block', 'require_approval']),
    invariant('structured', { field: 'action.tenant', eq: 'a' }, 'allow', { entry: 'dispatch' }),
  ]);
  expect(invariants).toMatchObject([
    { name: 'structured', entry: 'dispatch', phase: 'pre', expect: ['allow'] },
    { name: 'written', entry: 'enforce', phase: 'pre', expect: ['require_approval', 'block'] },
  ]);
  expect(snapshot.id).toBe((await snapshotOf([CAP])).id);
});

test('a variable that only an invariant reads is in use', async () => {
  const documents = [variable('most', { value: 5 }), invariant('dear', 'cost > variables.most')];
  expect(await diagnosticsOf(documents)).toEqual([]);
});

test('two invariants cannot share a name', async () => {
  const documents = [invariant('dear', 'cost > 5'), invariant('dear', 'cost > 6')];
  expect(await diagnosticsOf(documents)).toMatchObject([{ code: 'duplicate-name', line: 9 }]);
});

test.each([
  [{ when: undefined }, 'missing-field', 1, 'missing field "when"'],
  [{ expect: undefined }, 'missing-field', 1, 'missing field "expect"'],
  [{ when: 'cots > 5' }, 'unknown-variable', 4, '"cots"'],
  [{ when: 'cost' }, 'type-mismatch', 4, 'double'],
  [{ when: 'cost > variables.most' }, 'unknown-variable', 4, 'no Variable named "most"'],
  [{ when: 'tool.name == "refund" && tool.args.amout > 5' }, 'unknown-field', 4, '"amout"'],
  [{ entry: 'dispatch' }, 'unknown-variable', 4, '"cost"'],
  [{ entry: 'gateway', when: 'response.status == 500' }, 'unknown-variable', 4, 'response'],
  [{ entry: 'gateway', when: '"X-Team" in request.headers' }, 'invalid-value', 4, 'never sees'],
  [{ expect: 'blocked' }, 'invalid-value', 5, '"blocked"'],
  [{ expect: ['block', 'deny'] }, 'invalid-value', 5, '"deny"'],
  [{ expect: [] }, 'invalid-value', 5, 'expect'],
  [{ expect: { decision: 'block' } }, 'invalid-value', 5, 'expect'],
  [
    { expect: ['allow', 'warn', 'require_approval', 'block'] },
    'invalid-value',
    5,
    'every decision',
  ],
  [
    { entry: 'dispatch', when: 'action.tenant == "a"', expect: 'warn' },
    'invalid-value',
    5,
    'as allow',
  ],
  [{ entry: 'moderate' }, 'invalid-value', 6, '"moderate"'],
  [
    { entry: 'dispatch', phase: 'post', when: 'action.tenant == "a"' },
    'invalid-value',
    7,
    'pre phase',
  ],
  [
    { entry: 'gateway', phase: 'post', when: 'response.status == 500' },
    'invalid-value',
    7,
    'pre phase',
  ],
])('%j is one error at its line', async (fields, code, line, words) => {
  const diagnostics = await diagnosticsOf([invariant('dear', 'cost > 5', 'block', fields), REFUND]);
  expect(diagnostics).toMatchObject([{ code, line, message: expect.stringContaining(words) }]);
});
