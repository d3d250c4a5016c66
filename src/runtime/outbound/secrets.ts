import { join } from 'node:path';
import { readIfPresent } from '../../base/bounded-read.ts';
import { BylawError, messageOf } from '../../base/errors.ts';
import { formatPath } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import { ENCRYPTED_SECRET, SECRET_NAME, type SecretReference } from '../../model/schema/secret.ts';
import { secretFieldsIn } from '../../model/schema/secret-fields.ts';
import type { DocumentList } from '../../model/snapshot/snapshot-documents.ts';
import { EncryptionKeys, type Environment } from './encryption-keys.ts';
import { readSecretText, Secret } from './secret.ts';
import { SecretScrubber } from './secret-scrubber.ts';

/** The secrets of one snapshot, all read before it was applied. */
export interface ResolvedSecrets {
  get(reference: SecretReference): Secret;
}

const MAX_CAUSES = 10;
const OWN_SECRETS = ['BYLAW_ADMIN_TOKEN', 'BYLAW_ENCRYPTION_KEY', 'BYLAW_OLD_ENCRYPTION_KEYS'];

const unavailable = (message: string): BylawError => new BylawError('SECRET_UNAVAILABLE', message);

const idOf = (reference: SecretReference): string =>
  typeof reference === 'string' ? reference : `secret:${reference.secret}`;

export function encryptSecret(value: string, keys: EncryptionKeys): string {
  return `ENC[AES256_GCM,data:${keys.seal(value)}]`;
}

/**
 * Resolves the secret references of documents. Nothing else lets a document read a variable or a
 * file.
 */
export class SecretResolver {
  readonly #environment: Environment;
  readonly #folder: string | undefined;
  readonly #keys: EncryptionKeys;
  readonly #scrubber = new SecretScrubber();

  constructor(environment: Environment, folder?: string) {
    this.#environment = environment;
    this.#folder = folder;
    this.#keys = new EncryptionKeys(environment, 'secret');
    for (const name of OWN_SECRETS) {
      for (const value of environment[name]?.split(/[\s,]+/) ?? []) this.#scrubber.add(value);
    }
  }

  /** Replaces the node's own keys, and every secret that it has resolved, with a placeholder. */
  scrub(text: string): string {
    return this.#scrubber.scrub(text);
  }

  async resolve(reference: SecretReference): Promise<Secret> {
    const value =
      typeof reference === 'string' ? this.#decrypt(reference) : await this.#read(reference.secret);
    this.#scrubber.add(value);
    return new Secret(value);
  }

  /**
   * Throws one error that lists the unresolved secrets, each with the first field that needs it.
   */
  async resolveAll(lists: readonly DocumentList[]): Promise<ResolvedSecrets> {
    const secrets = new Map<string, Secret>();
    const causes: string[] = [];
    for (const [id, { reference, place }] of referencesIn(lists)) {
      try {
        secrets.set(id, await this.resolve(reference));
      } catch (error) {
        causes.push(`${place}: ${messageOf(error)}`);
      }
    }
    if (causes.length > 0) {
      const more = causes.length > MAX_CAUSES ? `; and ${causes.length - MAX_CAUSES} more` : '';
      throw unavailable(causes.slice(0, MAX_CAUSES).join('; ') + more);
    }
    return {
      get(reference) {
        const secret = secrets.get(idOf(reference));
        if (!secret) throw unavailable('no secret field of this snapshot has this reference');
        return secret;
      },
    };
  }

  #decrypt(text: string): string {
    const sealed = ENCRYPTED_SECRET.exec(text)?.[1];
    if (sealed === undefined) throw unavailable('the value is not an encrypted secret');
    return this.#keys.open(sealed, 'the secret');
  }

  async #read(name: string): Promise<string> {
    // The compiler checks this too, but a node does not depend on what compiled its snapshot.
    if (!SECRET_NAME.test(name)) throw unavailable('the name of the secret is not valid');
    const variable = `BYLAW_SECRET_${name}`;
    const text = this.#environment[variable];
    if (text) return readSecretText(Buffer.from(text), variable);

    const file = this.#folder === undefined ? undefined : join(this.#folder, name);
    const bytes = file && (await readIfPresent(file, LIMITS.secretBytes));
    if (bytes) return readSecretText(bytes, `the file ${file}`);
    const other = file ? `there is no file ${file}` : 'there is no --secrets-dir';
    throw unavailable(`the secret ${name} is missing (${variable} is not set, and ${other})`);
  }
}

interface LocatedReference {
  readonly reference: SecretReference;
  readonly place: string;
}

function referencesIn(lists: readonly DocumentList[]): Map<string, LocatedReference> {
  const found = new Map<string, LocatedReference>();
  for (const { kind, schema, documents } of lists) {
    for (const document of documents) {
      for (const { path, reference } of secretFieldsIn(schema, document)) {
        const place = `${formatPath(path)} of ${kind} ${quote(document.name)}`;
        if (!found.has(idOf(reference))) found.set(idOf(reference), { reference, place });
      }
    }
  }
  return found;
}
