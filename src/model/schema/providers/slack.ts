import { Type } from '@sinclair/typebox';
import { fields } from '../../validation/fields.ts';
import type { SchemaProblem } from '../../validation/validate.ts';
import { secretField } from '../secret.ts';
import { chatUrlField, mentionsField } from './chat-fields.ts';
import {
  markupIn,
  type ProviderType,
  providerFields,
  routesField,
  urlEndpoints,
  urlField,
} from './provider-fields.ts';

export const SLACK_API = 'https://slack.com/api';

const HELP = 'give either url, or token and channel';
const url = chatUrlField('The secret that holds the URL of an incoming webhook.');

const channelField = (description: string) =>
  Type.String({
    pattern: String.raw`^\S+$`,
    patternErrorMessage: 'write an id such as C0123ABCD, or a name in quotes such as "#ops"',
    maxLength: 100,
    description,
  });

const schema = fields(
  {
    ...providerFields('slack'),
    url: Type.Optional(url),
    token: Type.Optional(secretField('A bot token, in place of `url`. Files need it.')),
    channel: Type.Optional(channelField('Where `token` posts.')),
    channels: Type.Optional(
      Type.Array(channelField('An id or a name.'), {
        minItems: 1,
        maxItems: 1000,
        uniqueItems: true,
        description: "For `token`: the other channels that a payload's `channel` may choose.",
      }),
    ),
    baseUrl: Type.Optional(urlField(`The Web API, for \`token\`. By default, ${SLACK_API}.`)),
    routes: Type.Optional(routesField(url)),
    mentions: Type.Optional(
      mentionsField(
        /^<(@[UW][A-Z0-9]+|!subteam\^[A-Z0-9]+|!here|!channel|!everyone)>$/,
        'write "<@U0123>", "<!subteam^S0123>", "<!here>", "<!channel>" or "<!everyone>"',
      ),
    ),
  },
  { description: 'Posts to Slack.' },
);

const missing = (message: string, field: string): SchemaProblem[] => [
  { code: 'missing-field', path: [field], message, help: HELP },
];

export const SLACK: ProviderType<typeof schema> = {
  schema,
  rateLimit: { limit: 5, window: '5s' },
  textFields: ['text'],
  audienceFields: ['channel'],
  // The elements of a rich_text block, which are nested twice, hold plain text.
  markup: markupIn(/^(text|(attachments\.)?blocks\.(?!elements\.elements\.)(.+\.)?text)$/, 'slack'),
  endpoints: (document) => [
    ...urlEndpoints(document),
    { path: ['baseUrl'], url: document.baseUrl ?? (document.token && SLACK_API) },
  ],
  problems(document) {
    if (document.url !== undefined) {
      return (['token', 'channel', 'channels', 'baseUrl'] as const)
        .filter((field) => document[field] !== undefined)
        .map((field) => {
          const message = `${field} cannot be used with url`;
          return { code: 'invalid-value', path: [field], onKey: true, message, help: HELP };
        });
    }
    if (document.token === undefined) return missing('a slack provider needs url or token', 'type');
    return document.channel === undefined ? missing('token needs channel', 'token') : [];
  },
};
