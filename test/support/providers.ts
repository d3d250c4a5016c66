import { onTestFinished } from 'vitest';
import { Compilation } from '../../src/compiler/compilation.ts';
import { documentListsOf } from '../../src/model/snapshot/snapshot-documents.ts';
import { providerOf } from '../../src/notifications/providers/provider-of.ts';
import { HttpClient } from '../../src/runtime/outbound/http-client.ts';
import { SecretResolver } from '../../src/runtime/outbound/secrets.ts';
import { LOOPBACK } from './loopback.ts';

export function providerDocument(name, fields = {}) {
  return { apiVersion: 'bylaw/v1', kind: 'Provider', name, type: 'log', ...fields };
}

export function messageWith(payload, fields = {}) {
  const envelope = { namespace: 'ops', tenant: 'acme', actionType: 'notify' };
  return { idempotencyKey: 'key-1', ...envelope, payload, ...fields };
}

export function attachment(id, bytes, fields = {}) {
  const labels = { id, name: id, filename: `${id}.bin`, contentType: 'application/octet-stream' };
  return { ...labels, dataBase64: Buffer.from(bytes).toString('base64'), ...fields };
}

/** Every byte, and text with the line ends and dots that mail would change. */
export const TWO_FILES = [
  attachment(
    'scan',
    Uint8Array.from({ length: 70_000 }, (_, at) => at % 256),
  ),
  attachment('notes', 'a\nb\r\n.\r\n.c\r é \n', {
    filename: 'résumé.txt',
    contentType: 'text/plain',
  }),
];

/** Compiles one provider in memory, and binds it to a context. `secrets` is `{NAME: value}`. */
export async function openProvider(fields, { secrets = {}, allowNet = LOOPBACK, ...others } = {}) {
  const compilation = new Compilation();
  const report = ({ message }) => {
    throw new Error(message);
  };
  compilation.add({ value: providerDocument('out', fields), report });
  const content = compilation.finish();
  const variables = Object.entries(secrets).map(([name, text]) => [`BYLAW_SECRET_${name}`, text]);
  const resolver = new SecretResolver(Object.fromEntries(variables));
  const logged = [];
  const context = {
    outbound: new HttpClient({ allowNet }),
    secrets: await resolver.resolveAll(documentListsOf(content)),
    redact: content.settings.audit.redact,
    log: (entry) => logged.push(entry),
    clock: Date.now,
    ...others,
  };
  onTestFinished(() => context.outbound.close());
  const provider = providerOf(content.providers[0]);
  const send = (payload, more = {}) => provider.send(messageWith(payload, more), context);
  return {
    provider,
    logged,
    send,
    /** The error of a send that must fail. */
    failure: (payload, more = {}) =>
      send(payload, more).then(
        () => Promise.reject(new Error('the message was sent')),
        (error) => error,
      ),
    check: () => provider.check(context),
  };
}
