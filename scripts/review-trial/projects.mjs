import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compileWithSources } from '../../dist/compiler/compile-project.js';
import { inRoot } from '../bundle.mjs';
import agentGuardrails from './changes/agent-guardrails.mjs';
import apiGateway from './changes/api-gateway.mjs';
import contentModeration from './changes/content-moderation.mjs';
import healthcare from './changes/healthcare.mjs';
import incidentResponse from './changes/incident-response.mjs';
import recipes from './changes/recipes.mjs';
import starter from './changes/starter.mjs';
import * as requests from './requests.mjs';

const read = (path) => readFileSync(inRoot(path), 'utf8');

/** Tests and invariants are left out, so that only the review can catch a change. */
const documentsOf = (files) =>
  files
    .flatMap((text) => text.split(/^---\n/m))
    .filter((text) => !/^kind: (Test|Invariant)$/m.test(text));

function yamlFiles(folder) {
  const paths = readdirSync(inRoot(folder), { recursive: true }).sort();
  return paths.filter((path) => path.endsWith('.yaml')).map((path) => read(join(folder, path)));
}

const yamlBlocks = (page) =>
  Array.from(read(page).matchAll(/^```yaml.*\n([^`]*)^```$/gm), ([, text]) => text);

const project = (name, changes, makeRequests, files = yamlFiles(`examples/${name}`)) => ({
  name,
  changes,
  makeRequests,
  documents: documentsOf(files),
});

export const PROJECTS = [
  project('starter', starter, requests.starter, ['policies', 'providers'].flatMap(yamlFiles)),
  project('agent-guardrails', agentGuardrails, requests.agentGuardrails),
  project('api-gateway', apiGateway, requests.apiGateway),
  project('content-moderation', contentModeration, requests.contentModeration),
  project('healthcare', healthcare, requests.healthcare),
  project('incident-response', incidentResponse, requests.incidentResponse),
  project('recipes', recipes, requests.recipes, yamlBlocks('docs/policies/recipes.md')),
];

async function compile(documents) {
  const folder = mkdtempSync(join(tmpdir(), 'bylaw-trial-'));
  try {
    mkdirSync(join(folder, 'policies'));
    writeFileSync(join(folder, 'policies/all.yaml'), documents.join('---\n'));
    const { project: compiled, diagnostics } = await compileWithSources(folder);
    if (compiled) return compiled;
    throw new Error(diagnostics.find(({ severity }) => severity === 'error').message);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const applyEdits = (documents, edits) => edits.reduce((texts, edit) => edit(texts), documents);

/** Throws if an edit does not apply, or if the change does not compile or alters nothing. */
export async function compileChange(documents, { given, edits }) {
  const before = applyEdits(documents, given);
  const [base, head] = [await compile(before), await compile(applyEdits(before, edits))];
  if (base.snapshot.id === head.snapshot.id) throw new Error('the edits change nothing');
  return { base, head };
}
