import { BylawError } from '../../base/errors.ts';
import { quote, suggest } from '../../base/text.ts';
import type { Frame } from '../../cel/frame.ts';
import { choosableChains, problemInChain } from '../../model/guardrails/chain.ts';
import type { ModerationRequest } from '../../model/guardrails/moderation.ts';
import type { CompiledChain, CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import type { Linking } from '../link-context.ts';

export interface ChosenPolicies {
  readonly chain?: string;
  readonly names: readonly string[];
}

/** The request is well formed, but this snapshot has nothing to run on it. */
export class NoChainError extends BylawError {
  constructor(field: string, message: string, help: string) {
    super('VALIDATION_ERROR', message, { help, fields: { [field]: message } });
  }
}

export function linkChoice(
  { content: { chains }, linker }: Linking,
  policies: ReadonlyMap<string, CompiledPolicy>,
): (request: ModerationRequest, frame: Frame) => ChosenPolicies {
  const byName = new Map(chains.map((chain) => [chain.name, chain]));
  const choosable = choosableChains(chains).map((chain) => ({
    chain,
    when: chain.when && linker.condition(chain.when.lowered),
  }));

  function matching(frame: Frame): CompiledChain {
    for (const { chain, when } of choosable) {
      const holds = when?.(frame);
      if (holds === true) return chain;
      if (!holds) continue;
      // To go on could hand the content to a more lenient chain.
      const message = `the when of the chain ${quote(chain.name)} faulted: ${holds.message}`;
      throw new NoChainError('chain', message, 'send what it reads, or guard it with has(...)');
    }
    const help = 'name a chain, list policies, or give one chain when: true';
    throw new NoChainError('chain', 'no chain matches the request', help);
  }

  function named(name: string): CompiledChain {
    const chain = byName.get(name);
    if (chain) return chain;
    const help = suggest(name, [...byName.keys()], 'add a Chain document with this name');
    throw new NoChainError('chain', `unknown chain ${quote(name)}`, help);
  }

  return (request, frame) => {
    if (request.policies) return { names: checked(request.policies, policies) };
    const chain = request.chain === undefined ? matching(frame) : named(request.chain);
    return { chain: chain.name, names: chain.policies };
  };
}

function checked(
  names: readonly string[],
  policies: ReadonlyMap<string, CompiledPolicy>,
): readonly string[] {
  for (const at of names.keys()) {
    const problem = problemInChain(names, at, policies);
    if (problem) throw new NoChainError(`policies[${at}]`, problem.message, problem.help);
  }
  return names;
}
