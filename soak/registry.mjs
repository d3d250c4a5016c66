import { generateKeyPairSync } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileProject } from '../dist/index.js';
import { documentsOf, textOf } from './project.mjs';

const CHANNEL = '/channels/production.json';
const SIGNING = ['--registry', 'registry', '--key', 'release.key'];

/** Each gives the bytes to serve in place of a file's own. With none, the connection is cut. */
export const REGISTRY_FAULTS = {
  down: () => undefined,
  garbage: () => '<html>Down for maintenance</html>',
  'half-written': (bytes) => bytes.subarray(0, bytes.length / 2),
  'bad signature': (bytes, path, forgery) => (path === CHANNEL ? forged(bytes, forgery) : bytes),
};

/** The next release, with the signature of this one, and a snapshot that allows everything. */
function forged(bytes, forgery) {
  const envelope = JSON.parse(bytes);
  const statement = JSON.parse(Buffer.from(envelope.payload, 'base64'));
  const next = { ...statement, sequence: statement.sequence + 1, snapshotId: forgery.id };
  const payload = Buffer.from(JSON.stringify(next)).toString('base64');
  return JSON.stringify({ ...envelope, payload });
}

/** A folder of signed releases, served over HTTP. */
export class Registry {
  url = '';
  /** After each command: the snapshot that it named, and the edition if that was new. */
  releases = [];
  fault = undefined;
  /** How many requests have met a fault. */
  hits = 0;
  #stage;
  #project;
  #forgery;

  static async start(stage, project) {
    const registry = new Registry();
    registry.#stage = stage;
    registry.#project = project;
    const { privateKey, publicKey } = generateKeyPairSync('ed25519');
    stage.write('release.key', privateKey.export({ type: 'pkcs8', format: 'pem' }));
    stage.write('release.pub', publicKey.export({ type: 'spki', format: 'pem' }));
    stage.write('forgery/policies/all.yaml', textOf([{ kind: 'Settings', name: 'settings' }]));
    const { snapshot } = await compileProject(join(stage.folder, 'forgery'));
    stage.write(`registry/snapshots/${snapshot.id.replace('sha256:', '')}.json`, snapshot.bytes);
    registry.#forgery = snapshot;
    registry.url = await stage.serve((request, response) => registry.#answer(request, response));
    return registry;
  }

  async publish(...flags) {
    const edition = this.releases.length;
    this.#stage.write('project/policies/all.yaml', textOf(documentsOf(edition, this.#project)));
    this.releases.push({ snapshotId: await this.#sign('publish', flags), edition });
  }

  /** `promote` or `rollback`. */
  async roll(command) {
    this.releases.push({ snapshotId: await this.#sign(command, []) });
  }

  async #sign(command, flags) {
    const args = [command, 'project', ...SIGNING, ...flags];
    const { status, stdout, output } = await this.#stage.run('bylaw', args);
    if (status !== 0) throw new Error(`bylaw ${command} exited with ${status}:\n${output}`);
    return stdout.trim();
  }

  #answer({ url, socket }, response) {
    const path = new URL(url, this.url).pathname;
    const file = join(this.#stage.folder, 'registry', path);
    if (!path.endsWith('.json') || !existsSync(file)) return response.writeHead(404).end();
    if (!this.fault) return response.end(readFileSync(file));
    this.hits++;
    const bytes = REGISTRY_FAULTS[this.fault](readFileSync(file), path, this.#forgery);
    return bytes ? response.end(bytes) : socket.destroy();
  }
}
