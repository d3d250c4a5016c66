import { hash, randomUUID } from 'node:crypto';
import { mkdir, readFile, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { flushFolder, makeFolder, writeNewFile } from '../../../base/durable-files.ts';
import { describeSystemError, fileError, systemCodeOf } from '../../../base/errors.ts';
import { type ChainEntry, FORMAT_VERSION, refuseNewerFormat } from '../../../evidence/record.ts';
import { IntegrityError } from '../../../evidence/verification-result.ts';
import type { AuditArchiveRow } from '../../store/migrations/003-audit.ts';

const ARCHIVE_FORMAT = 'bylaw-audit-archive';
const FILE_NAME = /^[0-9a-f]{2}\/[0-9a-f]{64}\.jsonl\.gz$/;

export interface ArchiveFile {
  readonly name: string;
  readonly text: string;
}

function fileNameFor(text: string | Buffer): string {
  const digest = hash('sha256', text);
  return `${digest.slice(0, 2)}/${digest}.jsonl.gz`;
}

/**
 * The random id gives each attempt its own file name, so abandoning one never removes another's
 * file.
 */
export function buildArchiveFile(entries: readonly ChainEntry[]): ArchiveFile {
  const header = { format: ARCHIVE_FORMAT, version: FORMAT_VERSION, id: randomUUID() };
  const text = [header, ...entries].map((line) => `${JSON.stringify(line)}\n`).join('');
  return { name: fileNameFor(text), text };
}

/**
 * Resolves when the file is durable. It uses no temporary file, which a crash could leave where
 * erasure would miss it.
 */
export async function writeArchive(folder: string, { name, text }: ArchiveFile): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o700 }).catch((error: unknown) => {
    throw fileError('create the folder', folder, error);
  });
  const path = join(folder, name);
  await makeFolder(dirname(path));
  await writeNewFile(path, await promisify(gzip)(text)).catch((error: unknown) => {
    throw fileError('write', path, error);
  });
  await flushFolder(dirname(path));
}

export async function removeArchive(folder: string, name: string): Promise<void> {
  // The name comes from the database, and must not lead out of the folder.
  if (!FILE_NAME.test(name)) return;
  const path = join(folder, name);
  try {
    await rm(path);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(systemCodeOf(error) ?? '')) return;
    throw fileError('remove', path, error);
  }
  await flushFolder(dirname(path));
}

/** Throws an IntegrityError, at the archive's first record, if the file is missing or was changed. */
export async function readArchive(
  folder: string | undefined,
  archive: AuditArchiveRow,
): Promise<ChainEntry[]> {
  const integrityError = (problem: string): IntegrityError =>
    new IntegrityError(`its archive ${archive.file} ${problem}`, {
      chainId: archive.chain_id,
      sequence: archive.first_sequence,
    });
  if (folder === undefined) throw integrityError('cannot be read: this node has no --archive-dir');
  if (!FILE_NAME.test(archive.file)) throw integrityError('has no valid name');
  const bytes = await readFile(join(folder, archive.file))
    .then((packed) => promisify(gunzip)(packed))
    .catch((error: unknown) => {
      throw integrityError(`cannot be read: ${describeSystemError(error)}`);
    });
  if (fileNameFor(bytes) !== archive.file) throw integrityError('was changed');
  const [header, ...records] = bytes
    .toString()
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  refuseNewerFormat(`the archive ${archive.file}`, header.version);
  return records;
}
