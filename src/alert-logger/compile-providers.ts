import { Compilation } from '../compiler/compilation.ts';
import type { AlertLevel } from '../model/notifications/alert.ts';
import { missingRecipientOf } from '../model/notifications/provider.ts';
import type { SnapshotContent } from '../model/snapshot/snapshot.ts';
import { API_VERSION } from '../model/validation/fields.ts';
import { refuseAny } from './check-options.ts';
import { nodeOnlyFields, reportInto } from './option-findings.ts';
import type { AlertProvider } from './options.ts';

/** Runs the `providers` option through the compiler, as the documents that it stands for. */
export function compileProviders(
  providers: readonly AlertProvider[],
  sent: readonly AlertLevel[],
): SnapshotContent {
  const problems = providers.flatMap((provider, at) =>
    nodeOnlyFields(provider, ['providers', at], ['retry', 'circuitBreaker']),
  );
  refuseAny(problems);
  const compilation = new Compilation();
  for (const [at, { levels: _, ...provider }] of providers.entries()) {
    const value = { ...provider, apiVersion: API_VERSION, kind: 'Provider' };
    compilation.add({ value, report: reportInto(problems, (path) => ['providers', at, ...path]) });
  }
  const content = compilation.finish();
  refuseAny(problems);
  for (const provider of content.providers) {
    const { levels = sent } = providers.find(({ name }) => name === provider.name) ?? {};
    const received = sent.filter((level) => levels.includes(level));
    const field = missingRecipientOf(provider, received);
    if (field)
      problems.push(`provider ${provider.name} needs ${field}, since an alert names no recipient`);
  }
  refuseAny(problems);
  return content;
}
