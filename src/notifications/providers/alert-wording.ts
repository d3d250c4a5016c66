import { oneLine } from '../../base/fit-text.ts';
import type { AlertNotice } from '../../model/notifications/alert.ts';

// All of it is plain text, which a provider escapes and cuts.

const COLOURS = { info: '#3498db', warning: '#f39c12', critical: '#e74c3c', resolved: '#2ecc71' };

const BADGES: readonly (readonly [RegExp, string])[] = [
  [/^(production|prod|prd|live)$/i, 'PROD'],
  [/^(staging|stage|stg)$/i, 'STG'],
  [/^(development|dev|local)$/i, 'DEV'],
];

const UNITS = [
  ['d', 86_400, Number.POSITIVE_INFINITY],
  ['h', 3600, 24],
  ['m', 60, 60],
  ['s', 1, 60],
] as const;

/** Such as `#e74c3c`. */
export function colourOf({ phase, level }: AlertNotice): string {
  return COLOURS[phase === 'resolution' ? 'resolved' : level];
}

/** `[PROD]`, `[STG]`, `[DEV]`, another environment's own name, or nothing. */
function badgeOf({ environment }: AlertNotice): string {
  if (!environment) return '';
  const known = BADGES.find(([names]) => names.test(environment));
  return `[${known?.[1] ?? oneLine(environment).toUpperCase()}]`;
}

/** One line, never empty: `[PROD] CRITICAL: Payment failed`. */
export function headlineOf(notice: AlertNotice): string {
  const level = notice.level.toUpperCase();
  const label = {
    onset: level,
    ramp: `${level}, repeating`,
    sustained: `${level}, ongoing`,
    resolution: 'RESOLVED',
  }[notice.phase];
  return `${badgeOf(notice)} ${label}: ${oneLine(notice.title)}`.trim();
}

function formatSpan(ms: number): string {
  const parts = UNITS.map(([unit, seconds, wrap]) => ({
    unit,
    amount: Math.floor(ms / 1000 / seconds) % wrap,
  })).filter(({ amount }) => amount > 0);
  const written = parts.slice(0, 2).map(({ amount, unit }) => `${amount}${unit}`);
  return written.join(' ') || 'under a second';
}

const formatNumber = (amount: number): string =>
  amount.toLocaleString('en-US', { maximumFractionDigits: 2 });

/** The counts and duration of the alert as a sentence. Empty for an onset. */
export function alertSummaryOf({
  phase,
  count,
  heldBack,
  peakRate,
  durationMs,
}: AlertNotice): string {
  const times = `${formatNumber(count)} ${count === 1 ? 'occurrence' : 'occurrences'}`;
  const held = `${formatNumber(heldBack)} held back since the last message`;
  const span = formatSpan(durationMs);
  if (phase === 'onset') return '';
  if (phase === 'ramp') return `${times} so far, ${held}.`;
  if (phase === 'resolution') return `${times} in total, lasting ${span}.`;
  if (count === 1) return `Still firing after ${span}.`;
  return `${times} in ${span}, ${held}. Peak rate: ${formatNumber(peakRate)} a second.`;
}

/** The service, the tags and the time, for small print. */
export function footerOf({ service, tags, time }: AlertNotice): string {
  return oneLine([service, tags.join(', '), time].filter(Boolean).join(' · '));
}

/** Everything below the headline, for a service with no markup. */
export function alertDetailsOf(notice: AlertNotice): string {
  const fields = Object.entries(notice.fields).map(([name, value]) => `${name}: ${value}`);
  return [alertSummaryOf(notice), notice.message, footerOf(notice), fields.join('\n'), notice.stack]
    .filter(Boolean)
    .join('\n\n');
}
