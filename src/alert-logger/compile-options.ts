import { formatPath, type Path } from '../base/json.ts';
import { quote } from '../base/text.ts';
import { Compilation } from '../compiler/compilation.ts';
import type { Report } from '../compiler/finding.ts';
import { DIAGNOSTIC_CODES } from '../model/diagnostic.ts';
import { missingRecipientOf } from '../model/notifications/provider.ts';
import type { AlertSettings } from '../model/schema/alerts.ts';
import type { SnapshotContent } from '../model/snapshot/snapshot.ts';
import { tuningOf } from '../notifications/alerts/aggregation/tuning.ts';
import { setUpError } from './check-options.ts';
import type { InProcessOptions } from './options.ts';

const API_VERSION = 'bylaw/v1';
const SECRET_HELP = 'write {secret: NAME}, and give its value in the secrets option';

/** Finds the options that work only on a node. */
function nodeOnlyFields({ providers = [], aggregation = {} }: InProcessOptions): string[] {
  const among = (value: object, names: string[]): string[] => names.filter((name) => name in value);
  return [
    ...providers.flatMap((provider, at) =>
      among(provider, ['retry', 'circuitBreaker']).map((name) => `providers[${at}].${name}`),
    ),
    ...among(aggregation, ['providers', 'staleAfter']).map((name) => `aggregation.${name}`),
  ].map((place) => `${place} works only on a node`);
}

function repeatedNames({ providers = [], adapters = [] }: InProcessOptions): string[] {
  // Each has a buffer file, and some file systems do not tell cases apart.
  const names = [...providers, ...adapters].map(({ name }) => String(name).toLowerCase());
  const repeated = names.filter((name, at) => names.indexOf(name) !== at);
  return repeated.map((name) => `two destinations are named ${quote(name)}`);
}

/** Runs the options through the compiler, as the documents that they stand for. */
export function compileOptions(options: InProcessOptions): {
  content: SnapshotContent;
  tuning: AlertSettings | undefined;
} {
  const problems = [...nodeOnlyFields(options), ...repeatedNames(options)];
  if (problems.length > 0) throw setUpError(problems);
  const reportAt =
    (placeOf: (path: Path) => Path): Report =>
    ({ code, path, message, help }) => {
      if (DIAGNOSTIC_CODES[code] !== 'error') return;
      const hint = code === 'plain-secret' ? SECRET_HELP : help;
      problems.push(`${formatPath(placeOf(path))}: ${message}${hint ? ` (${hint})` : ''}`);
    };
  const compilation = new Compilation();
  for (const [at, provider] of (options.providers ?? []).entries()) {
    const value = { ...provider, apiVersion: API_VERSION, kind: 'Provider' };
    compilation.add({ value, report: reportAt((path) => ['providers', at, ...path]) });
  }
  const content = compilation.finish();
  // Added after the checks that span documents, since there may be no provider for it to name.
  const alerts = { ...options.aggregation, providers: ['all'] };
  compilation.add({
    value: { apiVersion: API_VERSION, kind: 'Settings', name: 'logger', alerts },
    report: reportAt((path) => ['aggregation', ...path.slice(1)]),
  });
  if (problems.length > 0) throw setUpError(problems);
  const tuning = compilation.declared('Settings').get('logger')?.compiled.alerts;
  const { levels } = tuningOf(tuning, options.environment ?? process.env.NODE_ENV);
  for (const provider of content.providers) {
    const field = missingRecipientOf(provider, levels);
    if (field)
      problems.push(`provider ${provider.name} needs ${field}, since an alert names no recipient`);
  }
  if (problems.length > 0) throw setUpError(problems);
  return { content, tuning };
}
