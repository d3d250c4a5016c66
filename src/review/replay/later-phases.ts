import { isObject } from '../../base/json.ts';
import type { DryRunExchange } from '../../engine/offline/gateway.ts';
import { definitionDigestOf } from '../../model/guardrails/validator.ts';
import { writesOf } from '../../model/policy/policy-reads.ts';
import { isAffected } from '../../model/policy/reads.ts';
import type { CompiledPolicy, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { readsWithExceptions } from '../exception-reads.ts';
import type { ChangedPolicies } from './changed-policies.ts';

/** A request cannot be replayed, since its result may depend on an answer that it does not have. */
export class MissingResponseError extends Error {}

const enforcedOnGateway = ({ policies }: SnapshotContent): CompiledPolicy[] =>
  policies.filter(
    ({ enabled, mode, appliesTo }) =>
      enabled && mode === 'enforce' && appliesTo.includes('gateway'),
  );

function validatorDigestOf(
  { check }: CompiledPolicy,
  { validators }: SnapshotContent,
): string | undefined {
  const validator =
    check?.type === 'validator' && validators.find(({ name }) => name === check.validator);
  return validator ? definitionDigestOf(validator) : undefined;
}

/** The gateway's `post` and `error` policies that may do something else after a change. */
export class LaterPhases {
  readonly #changed: readonly CompiledPolicy[];

  constructor({ base, head, names }: ChangedPolicies) {
    const rewritten = [base, head]
      .flatMap(enforcedOnGateway)
      .filter(({ name, phase }) => phase === 'pre' && names.has(name))
      .flatMap(writesOf);
    const mayDiffer = (policy: CompiledPolicy, side: SnapshotContent): boolean =>
      names.has(policy.name) ||
      validatorDigestOf(policy, base) !== validatorDigestOf(policy, head) ||
      readsWithExceptions(policy, side).some(({ path }) =>
        rewritten.some((one) => isAffected({ path }, one)),
      );
    this.#changed = [base, head].flatMap((side) =>
      enforcedOnGateway(side).filter((policy) => policy.phase !== 'pre' && mayDiffer(policy, side)),
    );
  }

  /** Whether one of them could run on a request that went upstream, and whose answer is not given. */
  mayDiffer(exchange: unknown, { outcome, route }: DryRunExchange): boolean {
    if (outcome !== 'continue' || !isObject(exchange) || exchange.response || exchange.error)
      return false;
    const known: Record<string, unknown> = { ...(exchange.consumer as object), route };
    return this.#changed.some(({ scope = {} }) =>
      Object.entries(scope).every(
        ([part, name]) => known[part] === undefined || known[part] === name,
      ),
    );
  }
}
