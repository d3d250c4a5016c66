import { type TUnsafe, Type } from '@sinclair/typebox';
import { fields } from '../../validation/fields.ts';
import { CONCEAL_MARK } from '../secret.ts';
import { LEVELS, type Level, plainOrSecret, type TextOrSecret } from './provider-fields.ts';

export type Mentions = Readonly<Partial<Record<Level, readonly string[]>>>;

/** So many fit into one message of any of the services, with room left for its text. */
const MAX_MENTIONS = 20;

const SERVICE_HOSTS = String.raw`slack(-gov)?\.com|discord(app)?\.com|azure\.com|powerplatform\.com|office\.com`;

/** Whoever has the URL can post, so only that of a relay or a stand-in may be in the clear. */
export function chatUrlField(description: string): TUnsafe<TextOrSecret> {
  const plain = Type.String({
    pattern: String.raw`^https?://(?!([^/]*\.)?(${SERVICE_HOSTS})([:/]|$))\S+$`,
    maxLength: 2000,
    [CONCEAL_MARK]:
      'the URL of a webhook is a credential: write {secret: NAME}, and replace one that has been committed',
  });
  return plainOrSecret(plain, description);
}

export function mentionsField(form: RegExp, patternErrorMessage: string): TUnsafe<Mentions> {
  const mention = Type.String({ pattern: form.source, patternErrorMessage, maxLength: 100 });
  const list = Type.Array(mention, {
    maxItems: MAX_MENTIONS,
    uniqueItems: true,
    description: 'Who is pinged by a message of this level.',
  });
  const levels = Object.fromEntries(LEVELS.map((level) => [level, Type.Optional(list)]));
  return Type.Unsafe(fields(levels, { description: 'Who is pinged, by level. Nobody else is.' }));
}
