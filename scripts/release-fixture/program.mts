// Uses the options, methods and fields of the package's modules. It is compiled, and never run.
import {
  BylawError,
  compileProject,
  createEngine,
  createMemoryCounters,
  evaluateExpression,
  loadSnapshot,
} from 'bylaw';
import { consoleAdapter, createAlertLogger } from 'bylaw/alerts';
import {
  ApprovalDeniedError,
  BylawClient,
  NodeError,
  PolicyBlockedError,
  SignatureError,
  ValidatorDeniedError,
  verifyValidatorRequest,
  verifyWebhook,
} from 'bylaw/client';
import { createOnRequestError } from 'bylaw/nextjs';

const texts = (..._values: (string | undefined)[]): void => {};
const numbers = (..._values: (number | undefined)[]): void => {};

const signal = AbortSignal.timeout(1000);
const call = { input: 'a', agentId: 'a', orgId: 'a', tools: ['a'], cost: 1, metadata: { a: 1 } };
const action = { namespace: 'a', tenant: 'a', provider: 'a', actionType: 'a', payload: { a: 1 } };

export async function library(): Promise<void> {
  const { snapshot, diagnostics } = await compileProject('.');
  for (const { severity, code, message, help, file, line, column } of diagnostics) {
    texts(severity, code, message, help, file);
    numbers(line, column);
  }
  if (!snapshot) return;
  const options = { clock: Date.now, counters: createMemoryCounters(), onError: console.error };
  const engine = await createEngine(await loadSnapshot(snapshot.bytes), options);
  const decision = await engine.enforce(call, { explain: true, dryRun: true });
  texts(engine.snapshot.id, decision.id, decision.decision, decision.input, decision.output);
  texts(decision.violations[0]?.policy, decision.faults[0]?.error, decision.trace?.[0]?.policy);
  texts((await engine.dispatch(action, { explain: true })).outcome);
  const toolCall = { tool: { server: 'a', name: 'a', args: { a: 1 } }, model: 'a', sessionId: 'a' };
  texts((await engine.enforce(toolCall)).tool?.name);
  evaluateExpression('a + 1', { a: 1n });
}

export async function client(): Promise<void> {
  const bylaw = new BylawClient({ url: 'a', apiKey: 'a', timeoutMs: 1, reconnectMs: 1, fetch });
  const model = async (input: string) => ({ output: input, cost: 1 });
  const ask = bylaw.guard(model, { agentId: 'a', waitMs: 1, onDecision: ({ id }) => texts(id) });
  texts(await ask('a', { signal }));
  texts((await bylaw.enforce(call, { waitMs: 1, signal })).snapshot);
  texts((await bylaw.decide(call, { explain: true, dryRun: true })).approval?.expiresAt);
  texts((await bylaw.decide({ ...call, reuseApproval: true })).retryOf);
  const send = bylaw.guardTool('a', ({ to }: { to: string }) => to, { server: 'a', waitMs: 1 });
  texts(await send({ to: 'a' }));

  for await (const { id, status } of bylaw.approvals.list({ status: 'pending', tenant: 'a' })) {
    texts(status, (await bylaw.approvals.get(id)).status, (await bylaw.approvals.wait(id)).status);
    await bylaw.approvals.approve(id, { comment: 'a' });
    await bylaw.approvals.reject(id, { comment: 'a' });
  }

  const { id } = await bylaw.moderations.start({ content: 'a', chain: 'a', tags: ['a'] });
  texts((await bylaw.moderations.get(id)).status, (await bylaw.moderations.wait(id)).status);
  texts((await bylaw.moderate({ content: 'a', policies: ['a'] })).policies[0]?.policy);

  texts((await bylaw.dispatch({ ...action, id: 'a', dedupKey: 'a' })).outcome);
  texts((await bylaw.dispatch(action)).delayedUntil);
  texts((await bylaw.dispatch(action, { dryRun: true })).outcome);
  texts((await bylaw.dispatches.get('a', { tenant: 'a' })).outcome);

  const stream = bylaw.stream('decisions', { outcome: 'block', tail: 1, signal });
  for await (const record of stream) texts(record.action, record.entityId, stream.lastEventId);

  const signed = { body: 'a', headers: new Headers(), secret: ['a', 'b'] };
  texts((await verifyValidatorRequest(signed)).input, (await verifyWebhook(signed)).type);
}

export function errors(error: unknown): void {
  if (error instanceof BylawError) texts(error.code, error.help, error.fields?.a);
  if (error instanceof PolicyBlockedError) texts(error.violations[0]?.message, error.decision.id);
  if (error instanceof ValidatorDeniedError) texts(error.validatorViolations[0]?.policy);
  if (error instanceof ApprovalDeniedError) texts(error.approval.status);
  if (error instanceof SignatureError) texts(error.message);
  if (error instanceof NodeError) texts(error.code, error.fields?.a, String(error.status));
}

export async function alerts(): Promise<void> {
  const shared = {
    service: 'a',
    environment: 'a',
    bufferSize: 1,
    bufferDir: 'a',
    onProblem: texts,
  };
  const logger = await createAlertLogger({ ...shared, url: 'a', apiKey: 'a', tenant: 'a' });
  logger.info('a', 'b');
  logger.warn('a', { fields: { a: 1 } });
  logger.error('a', new Error(), { tags: ['a'] });
  logger.critical('a', new Error());
  numbers((await logger.flush({ timeoutMs: 1 })).buffered, logger.status().dropped);
  await logger.close();
  createOnRequestError(
    createAlertLogger({
      context: () => ({ a: 1 }),
      providers: [{ name: 'a', type: 'slack', url: { secret: 'A' }, levels: ['critical'] }],
      secrets: { A: 'a' },
      allowNet: ['10.0.0.0/8'],
      adapters: [
        { name: 'a', send: ({ phase, title }, { id }) => texts(phase, title, id) },
        { name: 'b', levels: ['critical'], closesIncidents: true, send() {} },
        consoleAdapter({ name: 'c', levels: ['info'], stream: process.stdout }),
      ],
      aggregation: { resolveAfter: '5m', resolveOneOffs: false },
    }),
  );
}
