import { fields } from '../../validation/fields.ts';
import { type ProviderType, providerFields } from './provider-fields.ts';

const schema = fields(providerFields('log'), {
  description: "Writes each message to the node's log.",
});

export const LOG: ProviderType<typeof schema> = {
  schema,
  rateLimit: undefined,
  textFields: [],
  endpoints: () => [],
};
