import { openRegistry } from '../release/open-registry.ts';
import type { Registry } from '../release/registry.ts';
import type { ActionContext } from './job.ts';

/** The workflow's token goes only to a git registry on the workflow's own GitHub. */
export function openInputRegistry({
  inputs,
  env,
}: Pick<ActionContext, 'inputs' | 'env'>): Registry {
  const address = inputs.required('registry', 'name a folder, an HTTPS URL or git+URL#BRANCH');
  const isOwnHost = address.startsWith(`git+${env.GITHUB_SERVER_URL ?? 'https://github.com'}/`);
  const token = env.BYLAW_REGISTRY_TOKEN || (isOwnHost ? inputs.optional('token') : undefined);
  return openRegistry(address, { token });
}
