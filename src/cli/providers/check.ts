import { BylawError, messageOf } from '../../base/errors.ts';
import { printable, quote, suggest } from '../../base/text.ts';
import type { CompiledProvider } from '../../model/notifications/provider.ts';
import { ProviderSchema } from '../../model/schema/provider.ts';
import type { HealthCheckResult } from '../../notifications/providers/provider.ts';
import { providerOf } from '../../notifications/providers/provider-of.ts';
import { HttpClient } from '../../runtime/outbound/http-client.ts';
import { SecretResolver } from '../../runtime/outbound/secrets.ts';
import { compileOrFail } from '../compile.ts';
import { formatTable } from '../output/format-table.ts';
import { printJson, printResult } from '../output/terminal.ts';

export interface CheckFlags {
  readonly provider?: string;
  readonly secretsDir?: string;
  readonly allowNet?: string[];
  readonly format: string;
}

/** Exits with 1 if any provider is not healthy. A missing secret fails only those that need it. */
export async function checkProviderHealth(dir: string, flags: CheckFlags): Promise<void> {
  const outbound = new HttpClient({ allowNet: flags.allowNet });
  const { content } = await compileOrFail(dir);
  const resolver = new SecretResolver(process.env, flags.secretsDir || undefined);
  const shared = { outbound, redact: content.settings.audit.redact, log() {}, clock: Date.now };
  const healthOf = (settings: CompiledProvider): Promise<HealthCheckResult> =>
    resolver.resolveAll([{ kind: 'Provider', schema: ProviderSchema, documents: [settings] }]).then(
      (secrets) => providerOf(settings).check({ ...shared, secrets }),
      (error) => ({ healthy: false, detail: messageOf(error) }),
    );
  const providers = await Promise.all(
    selectProviders(content.providers, flags.provider).map(async (settings) => ({
      name: settings.name,
      type: settings.type,
      ...(await healthOf(settings)),
    })),
  ).finally(() => outbound.close());

  const rows = providers.map(({ name, type, healthy, detail }) => [
    name,
    type,
    healthy ? 'ok' : 'failed',
    printable(detail),
  ]);
  if (flags.format === 'json') printJson({ providers });
  else printResult(formatTable([['NAME', 'TYPE', 'HEALTH', 'DETAIL'], ...rows]));
  if (providers.some(({ healthy }) => !healthy)) process.exitCode = 1;
}

function selectProviders(all: readonly CompiledProvider[], wanted?: string): CompiledProvider[] {
  const providers = all.filter(({ name }) => wanted === undefined || name === wanted);
  if (providers.length > 0) return providers;
  const names = all.map(({ name }) => name);
  const named = wanted === undefined ? '' : ` named ${quote(wanted)}`;
  throw new BylawError('USAGE_ERROR', `the project has no Provider${named}`, {
    help: suggest(wanted ?? '', names, 'add one under providers/'),
  });
}
