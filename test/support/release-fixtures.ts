import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { environmentAt, OPENED_AT } from '../../scripts/release-fixture/setting.mjs';
import { REPOSITORY } from './cli.ts';
import { databaseUrlFor, runSql } from './databases.ts';
import { startService } from './delivery.ts';
import { startNode } from './node.ts';
import { scratchFolder } from './project.ts';

const FOLDER = join(REPOSITORY, 'test/fixtures');

export const RELEASES = readdirSync(FOLDER).filter((name) => name.startsWith('release-'));

export const inFixture = (release, path) => join(FOLDER, release, path);

export function copyOfFixture(release, path) {
  const copy = join(scratchFolder(), 'copy');
  cpSync(inFixture(release, path), copy, { recursive: true });
  return copy;
}

const RESTORE = {
  async sqlite(folder) {
    const file = join(folder, 'data/bylaw.db');
    writeFileSync(file, gunzipSync(readFileSync(`${file}.gz`)));
    return [];
  },
  async postgres(folder) {
    const url = await databaseUrlFor('postgres', { migrated: false });
    await runSql(url, gunzipSync(readFileSync(join(folder, 'dump.sql.gz'))).toString());
    return ['--database', url];
  },
};

/**
 * This version's node on a copy of what a release stored, a minute after that was written. Its
 * registry is gone, so it must start from the saved copy, and its providers are all up.
 */
export async function openFixture(release, database) {
  const cwd = copyOfFixture(release, database);
  const providers = await startService();
  const args = [
    ...['--registry', 'gone', '--trust', inFixture(release, 'release.pub')],
    ...['--data', 'data', '--archive-dir', 'archive'],
    ...(await RESTORE[database](cwd)),
  ];
  const node = await startNode(args, { cwd, env: environmentAt(OPENED_AT, providers.url) });
  const passThreeHours = () => void node.stop('SIGUSR2');
  return { ...node, providers, passThreeHours };
}
