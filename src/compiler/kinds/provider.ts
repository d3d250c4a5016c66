import { DAY_MS } from '../../base/duration.ts';
import { DependencyGraph } from '../../base/graph.ts';
import type { Path } from '../../base/json.ts';
import { quote, suggest } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import {
  type CompiledProvider,
  DEFAULT_DELIVERY,
  endpointsOf,
  providerTypeOf,
} from '../../model/notifications/provider.ts';
import type { ProviderDocument } from '../../model/schema/provider.ts';
import { isSecret } from '../../model/schema/providers/provider-fields.ts';
import { formatCycle, inReportingOrder } from '../cycles.ts';
import { checkDuration, checkUrl } from '../field-values.ts';
import type { Declared, Report, ValidFields } from '../finding.ts';

type Providers = ReadonlyMap<string, Declared<CompiledProvider>>;

const FALLBACK = ['circuitBreaker', 'fallback'];

export function compileProvider(
  document: ValidFields<ProviderDocument>,
  report: Report,
): CompiledProvider {
  const { apiVersion, kind, ...written } = document;
  // Without a type, no other field has been validated.
  if (!written.type) return { ...DEFAULT_DELIVERY, name: written.name, type: 'log' };
  const provider = {
    timeout: DEFAULT_DELIVERY.timeout,
    rateLimit: providerTypeOf(written.type).rateLimit,
    ...written,
    circuitBreaker: { ...DEFAULT_DELIVERY.circuitBreaker, ...written.circuitBreaker },
    retry: { ...DEFAULT_DELIVERY.retry, ...written.retry },
  } as CompiledProvider;
  checkDurations(provider, report);
  for (const { path, url } of endpointsOf(provider)) {
    if (typeof url === 'string' && !isSecret(url)) checkUrl(url, report, path);
  }
  return provider;
}

function checkDurations(provider: CompiledProvider, report: Report): void {
  const { timeout, circuitBreaker, rateLimit, retry } = provider;
  const durations: [Path, string | undefined, number][] = [
    [['timeout'], timeout, LIMITS.providerTimeoutMs],
    [['circuitBreaker', 'recovery'], circuitBreaker.recovery, DAY_MS],
    [['rateLimit', 'window'], rateLimit?.window, DAY_MS],
    [['retry', 'firstDelay'], retry.firstDelay, DAY_MS],
    [['retry', 'longestDelay'], retry.longestDelay, DAY_MS],
  ];
  for (const [path, text, maxMs] of durations) checkDuration(text, { maxMs: maxMs }, path, report);
}

/** Reports a name at `path` that no Provider has. */
export function checkProviderName(
  name: string,
  providers: ReadonlyMap<string, unknown>,
  path: Path,
  report: Report,
): void {
  if (providers.has(name)) return;
  const help = suggest(name, providers.keys(), 'add it under providers/');
  const message = `there is no Provider named ${quote(name)}`;
  report({ code: 'unknown-provider', path, message, help });
}

/** Checks each type's own rules, and that fallbacks exist and lead somewhere. */
export function checkProviders(providers: Providers): void {
  for (const { compiled, input, partial } of providers.values()) {
    const problems = partial ? [] : providerTypeOf(compiled.type).problems?.(compiled);
    for (const problem of problems ?? []) input.report(problem);
    const { fallback } = compiled.circuitBreaker;
    if (fallback === undefined) continue;
    checkProviderName(fallback, providers, FALLBACK, input.report);
  }
  const fallbacks = Array.from(providers, ([name, { compiled }]) => {
    const { fallback } = compiled.circuitBreaker;
    return [name, fallback === undefined ? [] : [fallback]] as const;
  });
  for (const cycle of new DependencyGraph(new Map(fallbacks)).findCycles()) {
    const first = inReportingOrder(cycle, providers)[0] as string;
    providers.get(first)?.input.report({
      code: 'cycle',
      path: FALLBACK,
      message: `cycle of fallbacks: ${formatCycle(cycle, first).spelled}`,
      help: 'remove one of these fallbacks',
    });
  }
}
