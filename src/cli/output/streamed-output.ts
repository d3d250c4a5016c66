import { rmSync } from 'node:fs';
import { mkdir, open, realpath, rename, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { temporaryPath } from '../../base/durable-files.ts';
import { BylawError, fileError } from '../../base/errors.ts';

type Chunks = AsyncIterable<Uint8Array>;

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

async function replaceAtomically(path: string, chunks: Chunks): Promise<void> {
  const partial = temporaryPath(path, 'partial');
  const interrupt = (signal: NodeJS.Signals): void => {
    rmSync(partial, { force: true });
    process.kill(process.pid, signal);
  };
  await mkdir(dirname(path), { recursive: true });
  const file = await open(partial, 'wx', 0o600);
  for (const signal of SIGNALS) process.once(signal, interrupt);
  try {
    await writeFile(file, chunks)
      .then(() => file.sync())
      .finally(() => file.close());
    await rename(partial, path);
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
    rmSync(partial, { force: true });
  }
}

/** Streams to standard output, or to a file that appears only once it is whole. */
export async function streamOutput(path: string | undefined, chunks: Chunks): Promise<void> {
  if (path === undefined || path === '-') return pipeline(chunks, process.stdout, { end: false });
  try {
    const existing = await stat(path).catch(() => undefined);
    // A pipe or a device must be written to, not replaced.
    if (existing && !existing.isFile()) await writeFile(path, chunks);
    else await replaceAtomically(existing ? await realpath(path) : path, chunks);
  } catch (error) {
    throw error instanceof BylawError ? error : fileError('write', path, error);
  }
}
