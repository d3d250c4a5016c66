import { Type } from '@sinclair/typebox';
import { fields } from '../../validation/fields.ts';
import { chatUrlField, mentionsField } from './chat-fields.ts';
import {
  markupIn,
  type ProviderType,
  providerFields,
  routesField,
  urlEndpoints,
} from './provider-fields.ts';

const url = chatUrlField("The secret that holds the URL of a workflow's webhook trigger.");

const schema = fields(
  {
    ...providerFields('teams'),
    url,
    routes: Type.Optional(routesField(url)),
    mentions: Type.Optional(
      mentionsField(
        /^([\w.'+#-]+@[\w.-]+|[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12})$/,
        'write a sign-in name such as oncall@example.com, or an Entra object id',
      ),
    ),
  },
  { description: 'Posts Adaptive Cards to Microsoft Teams, through Workflows.' },
);

export const TEAMS: ProviderType<typeof schema> = {
  schema,
  rateLimit: { limit: 4, window: '1s' },
  textFields: ['text'],
  // The inlines of a RichTextBlock hold plain text.
  markup: markupIn(
    /^(text|adaptive_card\.(.+\.)?((?<!inlines\.)text|facts\.(title|value)))$/,
    'teams',
  ),
  endpoints: urlEndpoints,
};
