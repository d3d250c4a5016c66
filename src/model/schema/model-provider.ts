import { type Static, Type } from '@sinclair/typebox';
import { LIMITS } from '../limits.ts';
import { fields, header, oneOf } from '../validation/fields.ts';
import { durationField, priceField } from './outbound.ts';
import { headersField } from './outbound-headers.ts';
import { mapField, urlField } from './providers/provider-fields.ts';
import { secretField } from './secret.ts';

const ModelPriceSchema = fields({
  input: priceField('input tokens'),
  output: Type.Optional(priceField('output tokens')),
  cachedInput: Type.Optional(priceField('input tokens that are read from a cache')),
  cacheWrite: Type.Optional(priceField('input tokens that are written to a cache')),
});

export const ModelProviderSchema = fields(
  {
    ...header('ModelProvider'),
    type: oneOf(['openai', 'anthropic'], {
      description: 'The API that it speaks. `openai` also fits compatible servers.',
    }),
    url: urlField("The provider's address. Plain HTTP and private addresses need --allow-net."),
    apiKey: Type.Optional(secretField("The provider's key, which the node adds to each call.")),
    headers: Type.Optional(headersField('Sent with each request.')),
    timeout: Type.Optional(durationField('For the whole call. By default, 10m.')),
    prices: Type.Optional(
      mapField(ModelPriceSchema, "By a glob of the model's name.", LIMITS.modelPrices),
    ),
  },
  { description: 'A model API that a node serves at /models/NAME, deciding each call.' },
);

export type ModelPrice = Static<typeof ModelPriceSchema>;
export type ModelProviderDocument = Static<typeof ModelProviderSchema>;

export interface CompiledModelProvider extends Omit<ModelProviderDocument, 'apiVersion' | 'kind'> {
  readonly timeout: string;
}
