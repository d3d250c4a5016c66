import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Where Bylaw is installed. This file and the bundled command both lie two folders below it. */
export const PACKAGE_ROOT: string = fileURLToPath(new URL('../..', import.meta.url));

const manifest = readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8');

export const VERSION: string = (JSON.parse(manifest) as { version: string }).version;
