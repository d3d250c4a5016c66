import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { compileProject, compileWithSources } from '../../src/compiler/compile-project.ts';

/** An empty folder that is removed when the running test ends. */
export function scratchFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'bylaw-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

/** Writes `{path: text or bytes}` below `folder`, and returns the folder. */
export function writeFiles(files, folder = scratchFolder()) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

export function policy(name, fields = {}) {
  return { apiVersion: 'bylaw/v1', kind: 'Policy', name, action: 'block', ...fields };
}

export function settings(fields = {}) {
  return { apiVersion: 'bylaw/v1', kind: 'Settings', name: 'settings', ...fields };
}

export function variable(name, fields) {
  return { apiVersion: 'bylaw/v1', kind: 'Variable', name, ...fields };
}

/** A Schema of a map, from the schemas of its keys. */
export function requestSchema(name, describes, properties, { action, ...keywords } = {}) {
  const schema = { type: 'object', properties, ...keywords };
  return { apiVersion: 'bylaw/v1', kind: 'Schema', name, describes, schema, action };
}

export function exception(name, policies, when, fields = {}) {
  const defaults = { expiresAt: '2999-01-01', reason: 'A test' };
  return {
    apiVersion: 'bylaw/v1',
    kind: 'Exception',
    name,
    policies,
    when,
    ...defaults,
    ...fields,
  };
}

export function invariant(name, when, expect = 'block', fields = {}) {
  return { apiVersion: 'bylaw/v1', kind: 'Invariant', name, when, expect, ...fields };
}

export function policyTest(name, cases) {
  return { apiVersion: 'bylaw/v1', kind: 'Test', name, cases };
}

export function toYaml(documents) {
  return documents.map((document) => stringify(document)).join('---\n');
}

/** Writes the documents to `policies/main.yaml`, and returns the project folder. */
export function writeProject(documents, folder = scratchFolder()) {
  return writeFiles({ 'policies/main.yaml': toYaml(documents) }, folder);
}

function inline(value) {
  if (typeof value === 'string' && /^[ -~]*$/.test(value))
    return `'${value.replaceAll("'", "''")}'`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  return Array.isArray(value)
    ? `[${value.map(inline).join(', ')}]`
    : `{${pairs(value).join(', ')}}`;
}

const pairs = (map) =>
  Object.entries(map).map(
    ([key, value]) => `${/^[a-z]\w*$/i.test(key) ? key : JSON.stringify(key)}: ${inline(value)}`,
  );

/** Like `writeProject` with one line for each field, which is far quicker to write and to compile. */
export function writeTerseProject(documents) {
  const texts = JSON.parse(JSON.stringify(documents)).map((one) => `${pairs(one).join('\n')}\n`);
  return writeFiles({ 'policies/main.yaml': texts.join('---\n') });
}

export async function diagnosticsOf(documents) {
  return (await compileProject(writeTerseProject(documents))).diagnostics;
}

/** Compiles documents that the test expects to be valid. */
export async function snapshotOf(documents) {
  const { snapshot, diagnostics } = await compileProject(writeTerseProject(documents));
  if (!snapshot) throw new Error(diagnostics.map(({ message }) => message).join('\n'));
  return snapshot;
}

/** Like `snapshotOf`, with the tests and the sources. */
export async function compiledProject(documents) {
  const { project, diagnostics } = await compileWithSources(writeProject(documents));
  if (!project) throw new Error(diagnostics.map(({ message }) => message).join('\n'));
  return project;
}
