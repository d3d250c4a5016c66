import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { SAVED_FORMS } from '../support/encodings.ts';
import { policy, scratchFolder, snapshotOf, toYaml, writeFiles } from '../support/project.ts';

const HEAD = 'apiVersion: bylaw/v1\nkind: Policy\nname: a\n';
const compileText = (text) => compileProject(writeFiles({ 'policies/a.yaml': text }));
const namesIn = ({ snapshot }) => snapshot.content.policies.map(({ name }) => name);

describe('YAML', () => {
  test.each(['', '%YAML 1.1\n---\n'])('NO stays a string after %j', async (directive) => {
    const text = `${directive}${HEAD}action: block\nwhen: { field: orgId, in: [NO, SE] }`;
    const { snapshot } = await compileText(text);
    expect(snapshot.content.policies[0].when.lowered.value).toEqual(['NO', 'SE']);
  });

  test('anchors and merge keys work, and own keys win', async () => {
    const { snapshot } = await compileText(`${HEAD}action: block
when:
  any:
    - &base { field: cost, gt: 1 }
    - { gt: 2, <<: *base }
    - <<: [{ gt: 3 }, *base]
`);
    const any = [1, 2, 3].map((gt) => ({ field: 'cost', gt }));
    expect(snapshot.id).toBe((await snapshotOf([policy('a', { when: { any } })])).id);
  });

  test.each(Object.entries(SAVED_FORMS))('%s gives the same id', async (_form, save) => {
    const text = `${HEAD}action: block\nmessage: |\n  Größe 😀\n  two lines\n`;
    expect((await compileText(save(text))).snapshot.id).toBe((await compileText(text)).snapshot.id);
  });

  test('a legacy code page is refused at the place, not guessed', async () => {
    const { diagnostics } = await compileText(Buffer.from(`${HEAD}message: Größe`, 'latin1'));
    expect(diagnostics).toMatchObject([{ line: 4, column: 12, help: 'save it as UTF-8' }]);
  });

  test('a JSON file, indented with tabs, may hold a list of documents', async () => {
    const documents = [policy('a'), policy('b', { when: 'cost > 1' })];
    const project = writeFiles({ 'policies/all.json': JSON.stringify(documents, null, '\t') });
    expect((await compileProject(project)).snapshot.id).toBe((await snapshotOf(documents)).id);
  });

  test('a key named __proto__ is ordinary data', async () => {
    const set = '{ metadata: { __proto__: { admin: true } } }';
    const { snapshot } = await compileText(`${HEAD}action: { type: modify, set: ${set} }`);
    expect(Buffer.from(snapshot.bytes).toString()).toContain('{"__proto__":{"admin":true}}');
  });
});

describe('a project', () => {
  test('is its visible YAML and JSON files, at any depth and behind links', async () => {
    const project = writeFiles({
      'policies/deep/er/a.yml': toYaml([policy('a')]),
      'providers/b.YAML': toYaml([policy('b')]),
      'elsewhere/c.yaml': toYaml([policy('c')]),
      'policies/.hidden/d.yaml': toYaml([policy('d')]),
      'policies/.e.yaml': toYaml([policy('e')]),
      'policies/README.md': 'not a document',
      'f.yaml': toYaml([policy('f')]),
    });
    symlinkSync('../elsewhere', join(project, 'policies/linked'));
    symlinkSync('..', join(project, 'policies/deep/loop'));
    expect(namesIn(await compileProject(project))).toEqual(['a', 'b', 'c']);
  });

  test('does not compile with a broken link or a pipe in place of a file', async () => {
    const project = writeFiles({ 'policies/a.yaml': toYaml([policy('a')]) });
    symlinkSync('../gone', join(project, 'policies/more'));
    execFileSync('mkfifo', [join(project, 'policies/pipe.yaml')]);
    const { snapshot, diagnostics } = await compileProject(project);
    expect(snapshot).toBeUndefined();
    expect(diagnostics.map(({ message }) => message)).toEqual([
      'cannot read policies/more: no such file or folder',
      'cannot read policies/pipe.yaml: it is not a regular file',
    ]);
  });

  test('of a newer version gets one error, which says to upgrade', async () => {
    const { diagnostics } = await compileText('apiVersion: bylaw/v2\nkind: Rule\nunless: x\n');
    expect(diagnostics).toMatchObject([{ line: 1, help: expect.stringContaining('upgrade') }]);
  });

  test('with no documents is an error', async () => {
    for (const project of [scratchFolder(), writeFiles({ 'policies/a.yaml': '# later\n---\n' })]) {
      expect((await compileProject(project)).diagnostics).toMatchObject([
        { code: 'empty-project' },
      ]);
    }
  });
});
