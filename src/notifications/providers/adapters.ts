import type { ProviderOf } from '../../model/notifications/provider.ts';
import type { ProviderTypeName } from '../../model/schema/provider.ts';
import type { Adapter } from './adapter.ts';
import { discord } from './discord/discord.ts';
import { email } from './email/email.ts';
import { log } from './log.ts';
import { pagerduty } from './pagerduty.ts';
import { pushover } from './pushover.ts';
import { sentry } from './sentry.ts';
import { slack } from './slack/slack.ts';
import { teams } from './teams/teams.ts';
import { telegram } from './telegram/telegram.ts';
import { twilio } from './twilio.ts';
import { webhook } from './webhook.ts';

export const ADAPTERS: { readonly [Name in ProviderTypeName]: Adapter<ProviderOf<Name>> } = {
  discord,
  email,
  log,
  slack,
  teams,
  pagerduty,
  pushover,
  sentry,
  telegram,
  twilio,
  webhook,
};
