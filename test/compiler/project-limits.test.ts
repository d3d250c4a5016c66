import { expect, onTestFinished, test } from 'vitest';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { LIMITS } from '../../src/model/limits.ts';
import { policy, snapshotOf, toYaml, writeFiles } from '../support/project.ts';

test('reading stops at the file that takes the snapshot past its limit', async () => {
  const when = Array.from({ length: 100 }, (_, at) => `cost == ${at}.0`).join(' || ');
  const usual = { ...LIMITS };
  onTestFinished(() => void Object.assign(LIMITS, usual));
  Object.assign(LIMITS, {
    snapshotBytes: (await snapshotOf([policy('a', { when })])).bytes.length,
  });
  const files = (...names) =>
    Object.fromEntries(
      names.map((name) => [`policies/${name}.yaml`, toYaml([policy(name, { when })])]),
    );

  expect((await compileProject(writeFiles(files('a')))).diagnostics).toEqual([]);
  expect((await compileProject(writeFiles(files('a', 'b', 'c')))).diagnostics).toMatchObject([
    { file: 'policies/b.yaml', message: expect.stringContaining('the snapshot is larger') },
  ]);
});
