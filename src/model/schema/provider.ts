// The schema of a Provider document. Each type of provider has a file in providers/ with its
// fields, its default rate limit and the payload fields that need escaping.

import type { Static } from '@sinclair/typebox';
import { taggedUnion } from '../validation/fields.ts';
import { DISCORD } from './providers/discord.ts';
import { EMAIL } from './providers/email.ts';
import { LOG } from './providers/log.ts';
import { PAGERDUTY } from './providers/pagerduty.ts';
import { PUSHOVER } from './providers/pushover.ts';
import { SENTRY } from './providers/sentry.ts';
import { SLACK } from './providers/slack.ts';
import { TEAMS } from './providers/teams.ts';
import { TELEGRAM } from './providers/telegram.ts';
import { TWILIO } from './providers/twilio.ts';
import { WEBHOOK } from './providers/webhook.ts';

export const PROVIDER_TYPES = {
  discord: DISCORD,
  email: EMAIL,
  log: LOG,
  slack: SLACK,
  teams: TEAMS,
  pagerduty: PAGERDUTY,
  pushover: PUSHOVER,
  sentry: SENTRY,
  telegram: TELEGRAM,
  twilio: TWILIO,
  webhook: WEBHOOK,
};

export type ProviderTypeName = keyof typeof PROVIDER_TYPES;

type Schemas = { [Name in ProviderTypeName]: (typeof PROVIDER_TYPES)[Name]['schema'] };

export const PROVIDER_SCHEMAS = Object.fromEntries(
  Object.entries(PROVIDER_TYPES).map(([name, { schema }]) => [name, schema]),
) as Schemas;

export const ProviderSchema = taggedUnion(
  'type',
  PROVIDER_SCHEMAS,
  'A service that dispatched actions are sent to.',
);

export type ProviderDocument = Static<typeof ProviderSchema>;
