import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { BylawError } from '../base/errors.ts';

export interface ConsoleFile {
  readonly type: string;
  readonly plain: Buffer;
  readonly gzipped: Buffer;
  /** Changes with the content. */
  readonly version: string;
}

export interface ConsoleFiles {
  readonly page: ConsoleFile;
  /** By name. No request's text ever becomes a path on disk. */
  readonly assets: ReadonlyMap<string, ConsoleFile>;
}

const FOLDER = new URL('../../dist/console/', import.meta.url);

const ASSET_TYPES = {
  'console.js': 'text/javascript; charset=utf-8',
  'console.css': 'text/css; charset=utf-8',
  'icon.svg': 'image/svg+xml',
};

function read(name: string): Promise<Buffer> {
  return readFile(new URL(name, FOLDER)).catch(() => {
    throw new BylawError('NOT_FOUND', `this installation lacks the console's file ${name}`, {
      help: 'run "npm run build", or install the package again',
    });
  });
}

async function prepare(type: string, plain: Buffer): Promise<ConsoleFile> {
  const version = createHash('sha256').update(plain).digest('hex').slice(0, 16);
  return { type, plain, version, gzipped: await promisify(gzip)(plain) };
}

/** The page names each asset with its version, and says whether the node takes keys. */
export async function loadConsoleFiles(accessKind: string): Promise<ConsoleFiles> {
  const assets = new Map<string, ConsoleFile>();
  let html = (await read('index.html')).toString().replace('"ACCESS"', `"${accessKind}"`);
  for (const [name, type] of Object.entries(ASSET_TYPES)) {
    const asset = await prepare(type, await read(name));
    assets.set(name, asset);
    html = html.replace(`/${name}"`, `/${name}?v=${asset.version}"`);
  }
  return { assets, page: await prepare('text/html; charset=utf-8', Buffer.from(html)) };
}
