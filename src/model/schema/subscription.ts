import { type Static, Type } from '@sinclair/typebox';
import { documentName, fields, header } from '../validation/fields.ts';

const label = (description: string) =>
  Type.String({
    maxLength: 200,
    pattern: '\\S',
    patternErrorMessage: 'write a name',
    description,
  });

export const SubscriptionSchema = fields(
  {
    ...header('Subscription'),
    app: label('The application that calls. Policies see it as consumer.app.'),
    key: documentName('The ApiKey that it calls with.'),
    api: documentName('The Api that it calls.'),
    version: documentName('The version that it is locked to. An upgrade is a new subscription.'),
    plan: documentName('A plan of that version.'),
    approvedBy: Type.Optional(label('Who approved it, if its plan needs approval.')),
    suspended: Type.Optional(
      Type.Boolean({ default: false, description: 'Whether its requests are refused for now.' }),
    ),
  },
  { description: 'Lets one key call one version of an API.' },
);

export type SubscriptionDocument = Static<typeof SubscriptionSchema>;
