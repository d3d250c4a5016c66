import { type Static, type TSchema, type TUnsafe, Type } from '@sinclair/typebox';
import type { JsonObject, Path } from '../../../base/json.ts';
import type { Markup } from '../../notifications/liquid/escaping.ts';
import { conditional, documentName, fields, header, oneOf } from '../../validation/fields.ts';
import type { SchemaProblem } from '../../validation/validate.ts';
import { CircuitBreakerSchema, durationField } from '../outbound.ts';
import { type SecretReference, secretField } from '../secret.ts';
import { ValidatorSchema } from '../validator.ts';

const RateLimitSchema = fields(
  {
    limit: Type.Integer({ minimum: 1, maximum: 1_000_000, description: 'Messages in a window.' }),
    window: durationField('The length of the window.'),
  },
  { description: 'The pace for each destination. Messages past it wait their turn.' },
);

const RetrySchema = fields(
  {
    attempts: Type.Optional(
      Type.Integer({ minimum: 1, maximum: 100, description: 'Tries in all, the first included.' }),
    ),
    firstDelay: Type.Optional(durationField('The wait after one failure. It doubles each time.')),
    longestDelay: Type.Optional(durationField('The wait stops growing here.')),
  },
  { description: 'How a message is tried again after a failure that may pass.' },
);

export type RateLimit = Static<typeof RateLimitSchema>;

/** The fields that a provider of any type has. */
export function providerFields<const Name extends string>(type: Name) {
  return {
    ...header('Provider'),
    type: oneOf([type], { description: 'The service that it sends to.' }),
    timeout: Type.Optional(durationField('For one try, from start to end. By default, 30s.')),
    circuitBreaker: Type.Optional(
      fields(
        {
          ...CircuitBreakerSchema.properties,
          fallback: Type.Optional(documentName('The provider to use while the breaker is open.')),
        },
        { description: CircuitBreakerSchema.description },
      ),
    ),
    rateLimit: Type.Optional(RateLimitSchema),
    retry: Type.Optional(RetrySchema),
  };
}

export const LEVELS = ['info', 'warning', 'critical'] as const;
export type Level = (typeof LEVELS)[number];

export interface Routes<Route> {
  readonly tags?: Readonly<Record<string, Route>>;
  readonly levels?: Readonly<Partial<Record<Level, Route>>>;
}

export function mapField<Value extends TSchema>(
  value: Value,
  description: string,
  maxProperties?: number,
): TUnsafe<Readonly<Record<string, Static<Value>>>> {
  const limit = maxProperties === undefined ? {} : { maxProperties };
  return Type.Unsafe({ type: 'object', additionalProperties: value, description, ...limit });
}

/** The `routes` of a type whose destinations are written as `route`. */
export function routesField<Route extends TSchema>(route: Route): TUnsafe<Routes<Static<Route>>> {
  const levels = Object.fromEntries(LEVELS.map((level) => [level, Type.Optional(route)]));
  return Type.Unsafe(
    fields(
      {
        tags: Type.Optional(mapField(route, "By the first of a message's tags that is here.")),
        levels: Type.Optional(fields(levels, { description: 'By level, if no tag matches.' })),
      },
      { description: 'Other destinations than the default, by tag and by level.' },
    ),
  );
}

/** Text in the clear, or a secret. `isSecret` tells them apart. */
export type TextOrSecret = SecretReference;

export const isSecret = (value: TextOrSecret): boolean =>
  typeof value !== 'string' || value.startsWith('ENC[');

export function plainOrSecret(plain: object, description: string): TUnsafe<TextOrSecret> {
  const secret = { anyOf: [{ type: 'object' }, { type: 'string', pattern: '^ENC\\[' }] };
  return Type.Unsafe({ description, ...conditional(secret, secretField(description), plain) });
}

/** A URL in the clear, such as a `baseUrl`. */
export function urlField(description: string): TUnsafe<string> {
  return Type.Unsafe({ ...ValidatorSchema.properties.url, description });
}

/** Somewhere that a provider sends data: a URL, or the secret that holds one. */
export interface Endpoint {
  readonly path: Path;
  readonly url: TextOrSecret | undefined;
}

/** Which fields of a payload are markup, so that a template escapes the values in them. */
export interface MarkupRule<Document> {
  /** The payload fields that say which markup another field is in. */
  readonly switches?: readonly string[];
  /** `field` is a dotted path without list positions, such as `embeds.title`. */
  of(field: string, switches: JsonObject, document: Partial<Document>): Markup | undefined;
}

export function markupIn(fields: RegExp, markup: Markup): MarkupRule<object> {
  return { of: (field) => (fields.test(field) ? markup : undefined) };
}

/** All that is known of a type outside its adapter. Any field may be missing from a document. */
export interface ProviderType<Schema extends TSchema> {
  readonly schema: Schema;
  /** The default for `rateLimit`. */
  readonly rateLimit: RateLimit | undefined;
  /** The payload fields that hold its text. A group joins those of its members. */
  readonly textFields: readonly string[];
  /** Those that say where it ends up. The members of a group agree in them. */
  readonly audienceFields?: readonly string[];
  readonly markup?: MarkupRule<Static<Schema>>;
  endpoints(document: Partial<Static<Schema>>): Endpoint[];
  /** What the schema cannot say. It is asked only of a document that fits the schema. */
  problems?(document: Static<Schema>): SchemaProblem[];
  /** The field to set, if a payload of one of these levels that names nobody has nowhere to go. */
  missingRecipient?(document: Static<Schema>, levels: readonly Level[]): string | undefined;
}

export function routesAll(
  { routes }: { routes?: Routes<unknown> },
  levels: readonly Level[],
): boolean {
  return levels.every((level) => routes?.levels?.[level] !== undefined);
}

export function routesIn<Route>(routes: Routes<Route> = {}): { path: Path; route: Route }[] {
  return (['tags', 'levels'] as const).flatMap((group) =>
    Object.entries(routes[group] ?? {}).map(([key, route]) => ({
      path: ['routes', group, key],
      route,
    })),
  );
}

/** The `endpoints` of a type whose default is `url`, and whose routes are URLs. */
export function urlEndpoints(document: {
  readonly url?: TextOrSecret;
  readonly routes?: Routes<TextOrSecret>;
}): Endpoint[] {
  const routed = routesIn(document.routes).map(({ path, route }) => ({ path, url: route }));
  return [{ path: ['url'], url: document.url }, ...routed];
}
