import { join } from 'node:path';
import { stringify } from 'yaml';
import { parseDuration } from '../../base/duration.ts';
import { usageError } from '../../base/errors.ts';
import { printable, quote } from '../../base/text.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { generateKey, keyDigest, parseExpiry } from '../../model/access/api-key.ts';
import type { Role } from '../../model/access/roles.ts';
import { type ApiKeyDocument, ApiKeySchema } from '../../model/schema/api-key.ts';
import { API_VERSION } from '../../model/validation/fields.ts';
import { validatorFor } from '../../model/validation/validate.ts';
import { assertCanAddTo } from '../new-document.ts';
import { writeOutput } from '../output/output-file.ts';
import { printJson, printProgress, printResult } from '../output/terminal.ts';

export interface CreateKeyFlags {
  readonly role?: Role[];
  readonly tenant?: string[];
  readonly expires?: string;
  readonly format: string;
}

export async function createKey(name: string, dir: string, flags: CreateKeyFlags): Promise<void> {
  const key = generateKey();
  const document: ApiKeyDocument = {
    apiVersion: API_VERSION,
    kind: 'ApiKey',
    name,
    hash: `sha256:${keyDigest(key)}`,
    roles: flags.role,
    tenants: flags.tenant,
    expiresAt: flags.expires === undefined ? undefined : readExpiry(flags.expires, Date.now()),
  };
  const [problem] = validatorFor(ApiKeySchema)(document);
  if (problem) throw usageError(problem.message, problem.help);
  await assertCanAdd(name, dir);

  const file = join(dir, 'policies', 'keys', `${name}.yaml`);
  await writeOutput(file, stringify(document), 'wx');
  if (flags.format === 'json') {
    const { hash, roles = [], tenants = null, expiresAt = null } = document;
    return printJson({ name, key, file, hash, roles, tenants, expiresAt });
  }
  printProgress(`Wrote ${printable(file)}. The key works once that is published.`);
  if (!flags.role) printProgress('With no --role, it opens only the APIs that it subscribes to.');
  printProgress('Copy the key now: it is stored nowhere, and cannot be shown again.');
  printResult(key);
}

function readExpiry(text: string, now: number): string {
  const duration = parseDuration(text);
  const written = duration === undefined ? text : new Date(now + duration).toJSON();
  const time = parseExpiry(written ?? '');
  if (time !== undefined && time > now) return formatTimestamp(time);
  throw usageError(
    `--expires ${time === undefined ? 'cannot be' : 'must be in the future, not'} ${quote(text)}`,
    'use a duration such as 90d, a date as YYYY-MM-DD, or a time as YYYY-MM-DDThh:mm:ssZ',
  );
}

async function assertCanAdd(name: string, dir: string): Promise<void> {
  const content = await assertCanAddTo(dir, name);
  if (content.apiKeys.some((key) => key.name === name)) {
    throw usageError(
      `there is already an ApiKey named ${quote(name)}`,
      'choose another name, or remove that document to revoke its key',
    );
  }
}
