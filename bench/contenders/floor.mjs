import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { JSON_HEADERS } from '../harness/http-client.mjs';
import { inRepository } from '../harness/prerequisites.mjs';
import { startServer } from '../harness/processes.mjs';

export const startFloor = () => start('Floor', 'floor-server.mjs');

export const startDiskFloor = (scratch) =>
  start(
    'Disk floor',
    'disk-floor-server.mjs',
    join(mkdtempSync(join(scratch, 'data-')), 'floor.db'),
  );

async function start(name, file, ...args) {
  const script = inRepository(`bench/contenders/${file}`);
  const server = await startServer((port) => [process.execPath, script, String(port), ...args], {
    readyPath: '/readyz',
  });
  return {
    ...server,
    name,
    url: `${server.origin}/`,
    headers: JSON_HEADERS,
    toBody: (request) => request,
  };
}
