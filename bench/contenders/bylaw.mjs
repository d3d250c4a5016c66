import { randomBytes } from 'node:crypto';
import { cpSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileProject, createEngine } from '../../dist/index.js';
import { JSON_HEADERS, post } from '../harness/http-client.mjs';
import { inRepository } from '../harness/prerequisites.mjs';
import { runCommand, startServer } from '../harness/processes.mjs';

const POLICIES_A_FILE = 100;
const SETTINGS = `apiVersion: bylaw/v1
kind: Settings
name: settings
audit: { decisions: 'off' }
`;

export const bylaw = (...args) => [process.execPath, inRepository('dist/bin/bylaw.js'), ...args];

const policyDocument = ({ name, kind, n, message }) => `apiVersion: bylaw/v1
kind: Policy
name: ${name}
check:
  type: expression
  expression: '${kind.cel(n)}'
action: block
failureMode: fail_closed
${message ? `message: ${message}\n` : ''}`;

/** `documents` are any others that the project has. */
export function writeProject({ rules, documents = [] }, scratch, settings = SETTINGS) {
  const project = mkdtempSync(join(scratch, 'project-'));
  const policies = join(project, 'policies');
  mkdirSync(policies);
  writeFileSync(join(policies, 'settings.yaml'), settings);
  if (documents.length > 0) {
    const complete = documents.map((document) => ({ apiVersion: 'bylaw/v1', ...document }));
    writeFileSync(join(policies, 'documents.json'), JSON.stringify(complete));
  }
  for (let first = 0; first < rules.length; first += POLICIES_A_FILE) {
    const texts = rules.slice(first, first + POLICIES_A_FILE).map(policyDocument);
    writeFileSync(join(policies, `rules-${first}.yaml`), texts.join('---\n'));
  }
  return project;
}

/** The project that `bylaw init` writes. */
export function copyStarter(scratch) {
  const project = mkdtempSync(join(scratch, 'project-'));
  for (const folder of ['policies', 'providers', 'templates']) {
    cpSync(inRepository(folder), join(project, folder), { recursive: true });
  }
  return project;
}

export function violatedPolicies({ decision, violations, faults }) {
  if (faults.length > 0) throw new Error(`Bylaw faulted: ${JSON.stringify(faults[0])}`);
  if (decision !== (violations.length > 0 ? 'block' : 'allow')) {
    throw new Error(`Bylaw decided ${decision} with ${violations.length} violations`);
  }
  return violations.map(({ policy }) => policy);
}

export async function bylawEngine(workload, scratch) {
  const { snapshot, diagnostics } = await compileProject(writeProject(workload, scratch));
  if (!snapshot) throw new Error(`the project does not compile: ${diagnostics[0].message}`);
  const engine = await createEngine(snapshot);
  return { name: 'Bylaw', decide: (request) => engine.enforce(request).then(violatedPolicies) };
}

/** A folder registry with a signing key of its own. `publish` gives the snapshot's id. */
export async function createRegistry(scratch) {
  const home = mkdtempSync(join(scratch, 'release-'));
  const [folder, key] = [join(home, 'registry'), join(home, 'signer')];
  await runCommand(bylaw('keygen', '--out', key));
  return {
    folder,
    trust: `${key}.pub`,
    async publish(project) {
      const flags = ['--registry', folder, '--key', `${key}.key`];
      const { output } = await runCommand(bylaw('publish', project, ...flags));
      return output.match(/sha256:[0-9a-f]{64}/)[0];
    },
  };
}

/** A production node: it runs a signed release and wants a bearer key. */
export async function startNode(registry, scratch, flags = []) {
  const token = randomBytes(32).toString('hex');
  const serve = [
    ...bylaw('serve', '--registry', registry.folder, '--trust', registry.trust, ...flags),
    ...['--data', mkdtempSync(join(scratch, 'data-')), '--host', '127.0.0.1'],
  ];
  const server = await startServer((port) => [...serve, '--port', String(port)], {
    readyPath: '/readyz',
    env: { BYLAW_ADMIN_TOKEN: token },
  });
  const node = {
    ...server,
    name: 'Bylaw',
    url: `${server.origin}/v1/enforce`,
    headers: { ...JSON_HEADERS, authorization: `Bearer ${token}` },
    toBody: (request) => request,
    decide: async (request) => violatedPolicies(await post(node, request)),
  };
  return node;
}

export async function startBylaw(workload, scratch) {
  const registry = await createRegistry(scratch);
  await registry.publish(writeProject(workload, scratch));
  return startNode(registry, scratch);
}

/** Throws unless the node's trail verifies, and has a record for each decision. */
export async function checkTrail({ origin, headers: { authorization } }, decisions) {
  const ask = async (path) => (await fetch(origin + path, { headers: { authorization } })).json();
  const verdict = await ask('/v1/audit/verify');
  if (!verdict.ok || verdict.recordsVerified < decisions) {
    throw new Error(`the trail is not whole: ${JSON.stringify(verdict)}`);
  }
  const { items } = await ask('/v1/audit?action=audit.dropped&limit=1');
  if (items.length > 0) throw new Error('the node dropped records');
}
