import { type Static, Type } from '@sinclair/typebox';
import { fields } from '../../validation/fields.ts';
import { secretField } from '../secret.ts';
import { plainOrSecret, urlField } from './provider-fields.ts';

export const SesSchema = fields(
  {
    region: Type.String({
      pattern: String.raw`^[a-z]{2,4}(-[a-z]+){1,2}-\d$`,
      patternErrorMessage: 'write a region, such as eu-west-1',
      description: 'The AWS region in which the sender is verified.',
    }),
    accessKeyId: plainOrSecret(Type.String({ pattern: String.raw`^\w{16,128}$` }), 'The key id.'),
    secretAccessKey: secretField('The secret of `accessKeyId`.'),
    sessionToken: Type.Optional(secretField('For temporary credentials.')),
    configurationSet: Type.Optional(
      Type.String({ pattern: String.raw`^[\w-]{1,64}$`, description: 'The set to send with.' }),
    ),
    baseUrl: Type.Optional(urlField('By default, https://email.REGION.amazonaws.com.')),
  },
  { description: 'Amazon SES, in place of `smtp`.' },
);

export type SesSettings = Static<typeof SesSchema>;

export const sesUrlOf = ({ baseUrl, region }: SesSettings): string =>
  baseUrl ?? `https://email.${region}.amazonaws.com`;
