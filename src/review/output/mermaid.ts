import type { CompiledChain } from '../../model/snapshot/snapshot.ts';
import type { ChainedPolicy } from '../policy-chain.ts';

/** Mermaid reads `#35;` as a character, so nothing else in a label can be markup. */
export function escapeLabel(text: string): string {
  return text.replace(/[^A-Za-z0-9 .,:-]/gu, (character) => `#${character.codePointAt(0)};`);
}

/** A flowchart with an arrow from each prerequisite to its dependent, and dotted ones along each Chain. */
export function toMermaid(
  chain: readonly ChainedPolicy[],
  chains: readonly Pick<CompiledChain, 'name' | 'policies'>[],
): string {
  // Names are never used as ids: a policy may be called "end".
  const ids = new Map<string, string>();
  const lines = ['flowchart TD'];
  const declare = (name: string, detail: string, isMissing: boolean): string => {
    const id = `p${ids.size}`;
    ids.set(name, id);
    const label = [name, detail].filter(Boolean).map(escapeLabel).join('<br/>');
    lines.push(`  ${id}["${label}"]${isMissing ? ':::missing' : ''}`);
    return id;
  };

  for (const { name, phase, action, position } of chain) {
    declare(name, position === null ? 'disabled' : `${phase}: ${action}`, position === null);
  }
  for (const { name, prerequisites, missing, chainTrigger } of chain) {
    for (const prerequisite of prerequisites) {
      const from =
        ids.get(prerequisite) ?? declare(prerequisite, '', missing.includes(prerequisite));
      lines.push(`  ${from} -->|${chainTrigger}| ${ids.get(name)}`);
    }
  }
  for (const { name, policies } of chains) {
    const steps = policies.flatMap((policy) => ids.get(policy) ?? []);
    for (const [at, to] of steps.slice(1).entries()) {
      lines.push(`  ${steps[at]} -.->|"${escapeLabel(name)}"| ${to}`);
    }
  }
  lines.push('  classDef missing stroke:#d1242f,color:#d1242f,stroke-dasharray:4');
  return lines.join('\n');
}
