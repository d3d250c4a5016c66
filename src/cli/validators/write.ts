import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isMap, isScalar, parseAllDocuments, stringify } from 'yaml';
import { usageError } from '../../base/errors.ts';
import { printable, quote } from '../../base/text.ts';
import { compileDraft } from '../../compiler/compile-project.ts';
import { compileValidator } from '../../compiler/kinds/validator.ts';
import { isError } from '../../model/diagnostic.ts';
import type { SecretReference } from '../../model/schema/secret.ts';
import { type ValidatorDocument, ValidatorSchema } from '../../model/schema/validator.ts';
import { API_VERSION } from '../../model/validation/fields.ts';
import { validatorFor } from '../../model/validation/validate.ts';
import { EncryptionKeys, noEncryptionKey } from '../../runtime/outbound/encryption-keys.ts';
import { encryptSecret } from '../../runtime/outbound/secrets.ts';
import { compileError, printDiagnostics } from '../compile.ts';
import { assertCanAddTo } from '../new-document.ts';
import { writeOutput } from '../output/output-file.ts';
import { printJson, printProgress, printResult } from '../output/terminal.ts';
import { findValidator } from './list.ts';

export interface SecretFlags {
  readonly format: string;
}

export interface CreateFlags extends SecretFlags {
  readonly url: string;
  readonly timeout?: string;
  readonly encrypt?: boolean;
}

interface NewSecret {
  readonly secret: string;
  readonly reference: SecretReference;
}

/** Each secret has a name of its own, so that a release, or a rollback, is what switches keys. */
function newSecret(validator: string, encrypt: boolean): NewSecret {
  const secret = randomBytes(32).toString('hex');
  if (encrypt) {
    const keys = new EncryptionKeys(process.env, 'secret');
    if (!keys.isSet) throw noEncryptionKey();
    return { secret, reference: encryptSecret(secret, keys) };
  }
  const stem = validator.slice(0, 70).replace(/\W/g, '_');
  const name = `validator_${stem}_${randomBytes(3).toString('hex')}`.toUpperCase();
  return { secret, reference: { secret: name } };
}

export async function createValidator(
  name: string,
  dir: string,
  { url, timeout, encrypt = false, format }: CreateFlags,
): Promise<void> {
  const created = newSecret(name, encrypt);
  const document: ValidatorDocument = {
    apiVersion: API_VERSION,
    kind: 'Validator',
    name,
    type: 'http',
    url,
    signingSecret: created.reference,
    timeout,
  };
  const problems = [...validatorFor(ValidatorSchema)(document)];
  if (problems.length === 0) compileValidator(document, (found) => problems.push(found));
  if (problems[0]) throw usageError(problems[0].message, problems[0].help);
  const { validators } = await assertCanAddTo(dir, name);
  if (validators.some((one) => one.name === name)) {
    throw usageError(
      `there is already a Validator named ${quote(name)}`,
      'choose another name, or run "bylaw validators rotate-secret" for a new secret',
    );
  }
  const file = join(dir, 'policies', 'validators', `${name}.yaml`);
  await writeOutput(file, stringify(document, { lineWidth: 0 }), 'wx');
  printNewSecret(name, file, created, format);
}

export async function rotateSecret(name: string, dir: string, flags: SecretFlags): Promise<void> {
  const { content, diagnostics, placeOf } = await compileDraft(dir);
  if (diagnostics.some(isError)) {
    printDiagnostics(diagnostics, dir, process.stderr);
    throw compileError(diagnostics);
  }
  const { signingSecret } = findValidator(name, content);
  if (signingSecret === undefined) {
    throw usageError(
      `${name} is a judge, and has no signing secret`,
      "get a new key from the model's provider, and put it where apiKey points",
    );
  }
  const created = newSecret(name, typeof signingSecret === 'string');
  const file = join(dir, placeOf('Validator', name)?.file ?? '');
  await writeOutput(file, withReference(await readFile(file), name, created.reference));
  printNewSecret(name, file, created, flags.format);
}

/** Replaces one value, and leaves every other byte of the file as it is. */
function withReference(bytes: Buffer, name: string, reference: SecretReference): Buffer {
  const isBigEndian = bytes[0] === 0xfe || bytes[0] === 0;
  const encoding = isBigEndian || bytes[0] === 0xff || bytes[1] === 0 ? 'utf16le' : 'utf8';
  const ordered = (buffer: Buffer): Buffer => (isBigEndian ? buffer.swap16() : buffer);
  const text = ordered(bytes).toString(encoding);
  const document = parseAllDocuments(text).find(
    (one) => one.get('kind') === 'Validator' && one.get('name') === name,
  );
  const field = document?.get('signingSecret', true);
  const node = isMap(field) ? field.get('secret', true) : field;
  // What has an anchor may be the secret of other documents too.
  const isShared = [document?.contents, field, node].some(
    (one) => (isMap(one) || isScalar(one)) && one.anchor,
  );
  if (!isScalar(node) || !node.range || isShared) {
    throw usageError(
      `the signingSecret of ${name} is shared through a YAML anchor`,
      'write it out in the document, and try again',
    );
  }
  const [start, end] = node.range;
  const value = typeof reference === 'string' ? JSON.stringify(reference) : reference.secret;
  const lineEnd = /\r?\n$/.exec(text.slice(start, end))?.[0] ?? '';
  return ordered(Buffer.from(text.slice(0, start) + value + lineEnd + text.slice(end), encoding));
}

function printNewSecret(
  name: string,
  file: string,
  { secret, reference }: NewSecret,
  format: string,
): void {
  const variable = typeof reference === 'string' ? null : `BYLAW_SECRET_${reference.secret}`;
  if (format === 'json') {
    printJson({ name, file, secret, variable });
    return;
  }
  printProgress(`Wrote ${printable(file)}. Copy the secret now: it cannot be shown again.`);
  const nodes = variable ? `, and to each node as ${variable}` : '';
  printProgress(`Before you publish, give it to the validator${nodes}.`);
  printResult(secret);
}
