import { expect, test } from 'vitest';
import { Compilation } from '../../../src/compiler/compilation.ts';
import { diagnosticsOf, exception, policy, variable } from '../../support/project.ts';

const codesOf = async (documents) => (await diagnosticsOf(documents)).map(({ code }) => code);
const cap = policy('cap', { when: 'cost > 1' });

test.each([
  [{ policies: ['cop'] }, 'unknown-policy'],
  [{ policies: [] }, 'invalid-value'],
  [{ when: undefined }, 'missing-field'],
  [{ when: 'action.tenant == "a"' }, 'unknown-variable'],
  [{ when: { field: 'request.path', eq: '/' } }, 'unknown-variable'],
  [{ expiresAt: undefined }, 'missing-field'],
  [{ expiresAt: '2999-02-30' }, 'invalid-value'],
  [{ expiresAt: '2999-01-01T00:00:00' }, 'invalid-value'],
  [{ reason: ' ' }, 'invalid-value'],
])('%j is an error', async (fields, code) => {
  expect(await codesOf([cap, exception('e', ['cap'], true, fields)])).toEqual([code]);
});

test('it is reported from the moment that it expires, and the snapshot is the same', () => {
  const compileAt = (time) => {
    const [compilation, codes] = [new Compilation(Date.parse(time)), []];
    for (const value of [cap, exception('e', ['cap'], true, { expiresAt: '2027-02-01' })]) {
      compilation.add({ value, report: ({ code }) => codes.push(code) });
    }
    return { content: compilation.finish(), codes };
  };
  const { content, codes } = compileAt('2027-01-31T23:59:59.999Z');
  expect(codes).toEqual([]);
  expect(compileAt('2027-02-01T00:00:00Z')).toEqual({ content, codes: ['expired-exception'] });
});

const setting = (name, metadata, fields) =>
  policy(name, { action: { type: 'modify', set: { metadata } }, evaluationOrder: 1, ...fields });
const PROJECT = [
  variable('is_risky', { expression: 'has(metadata.risky)' }),
  policy('locked', {
    exceptions: 'forbidden',
    when: 'variables.is_risky',
    prerequisites: ['near'],
  }),
  policy('near', { when: 'cost > 2', prerequisites: ['far'] }),
  policy('far', { when: 'cost > 3' }),
  setting('marks', { risky: true }, { when: 'has(metadata.new)', evaluationOrder: 2 }),
  setting('marks-first', { new: true }),
  setting('unrelated', { other: true }),
  setting('too-late', { risky: 1 }, { evaluationOrder: 999 }),
  cap,
];

test.each([
  ['locked', '"locked" has exceptions: forbidden'],
  ['near', '"near" is a prerequisite of "locked", and "locked" has'],
  ['far', '"far" is a prerequisite of "near", and "locked" has'],
  ['marks', '"marks" changes what is read by "locked"'],
  ['marks-first', '"marks-first" changes what is read by "marks"'],
])('no exception may name %s', async (name, message) => {
  expect(await diagnosticsOf([...PROJECT, exception('e', ['cap', name], true)])).toMatchObject([
    { code: 'exception-forbidden', message: expect.stringContaining(message) },
  ]);
});

test('one may name what the protected policy does not rely on', async () => {
  expect(
    await codesOf([...PROJECT, exception('e', ['cap', 'unrelated', 'too-late'], true)]),
  ).toEqual([]);
});

test('an exception makes the policies behind one that always ends evaluation reachable', async () => {
  const documents = [policy('a', { shortCircuit: true }), cap];
  expect(await codesOf(documents)).toEqual(['unreachable-policy']);
  expect(await codesOf([...documents, exception('e', ['a'], 'cost > 0')])).toEqual([]);
});
