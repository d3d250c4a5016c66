import { catalogOf } from '../engine/gateway/catalog.ts';
import { assertValidExchange } from '../engine/offline/gateway.ts';
import type { WrittenExchange } from '../model/gateway/gateway.ts';
import type { SnapshotContent } from '../model/snapshot/snapshot.ts';
import { AccessRefusal, type Caller, isOperator } from './access/caller.ts';

const HELP = 'a key with the role auditor for all tenants may name any consumer';

/** The gateway request as this key may try it: a consumer only as itself, where it is let in. */
export function exchangeFor(
  caller: Caller,
  request: unknown,
  content: SnapshotContent,
  nowMs: number,
): WrittenExchange {
  assertValidExchange(request);
  if (isOperator(caller)) return request;
  const wanted = request.consumer;
  const access = catalogOf(content).lookUp(caller.actor.id, wanted.api, wanted.version, nowMs);
  if (!access.granted) throw new AccessRefusal('role', access.message, { help: HELP });
  const { name, app, api, version, plan } = access.subscribed.subscription;
  const named = [wanted.app ?? app, wanted.plan ?? plan, request.subscription ?? name];
  if ([app, plan, name].some((own, at) => own !== named[at])) {
    const message = `the key may try only its own subscription: ${name}, as ${app} on the plan ${plan}`;
    throw new AccessRefusal('role', message, { help: HELP });
  }
  return { ...request, consumer: { app, api, version, plan }, subscription: name };
}
