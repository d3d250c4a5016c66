// Claude Code can call a node as its hook. Only an answer of 200 denies a tool there, so every
// error of this route is sent as one.

import type { Readable } from 'node:stream';
import { Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { CLAUDE_CODE } from '../../agents/hooks/claude-code.ts';
import type { HookAnswer } from '../../agents/hooks/coding-agent.ts';
import { answerHook, undecided } from '../../agents/hooks/hook.ts';
import { HOOK_LIMITS } from '../../agents/hooks/limits.ts';
import { closeSignalOf } from '../../base/close-signal.ts';
import type { EnforceRequest } from '../../model/policy/request.ts';
import type { NodeServices } from '../services.ts';
import { deciderFor, publicErrorOf } from './agent-calls.ts';
import { validateAllButBody } from './enforce.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route's description lists no status but its own. */
    hasNoErrorStatus?: true;
  }
}

const ROUTE = '/v1/hooks/claude-code';

const anyObject = (description: string) =>
  Type.Unsafe<object>({ type: 'object', additionalProperties: true, description });

/** For an event of unknown kind: the denial of a tool, and the `block` that every event has. */
const denial = (reason: string): HookAnswer => ({
  ...CLAUDE_CODE.deny(reason),
  decision: 'block',
  reason,
});

interface HookRouteOptions {
  readonly services: NodeServices;
  readonly onInternalError: (error: unknown, route: string) => void;
}

export function registerHookRoutes(app: FastifyInstance, options: HookRouteOptions): void {
  app.register(async (scope) => {
    // The hook reads the body itself, to answer one that it cannot parse in the form of its event.
    scope.removeContentTypeParser('application/json');
    scope.addContentTypeParser('application/json', ({ ticket }, body, done) =>
      done(null, ticket.meter(body, HOOK_LIMITS.eventBytes)),
    );
    registerClaudeCode(scope, options);
  });
}

function registerClaudeCode(app: FastifyInstance, options: HookRouteOptions): void {
  const hideInternalError = (error: unknown): never => {
    throw publicErrorOf(error, () => options.onInternalError(error, `POST ${ROUTE}`));
  };
  app.post<{ Body: Readable }>(
    ROUTE,
    {
      schema: {
        operationId: 'answerClaudeCodeHook',
        summary:
          "Decide a tool call as Claude Code's HTTP hook. An error is a denial with status 200",
        body: anyObject('A PreToolUse, PostToolUse or PostToolUseFailure event.'),
        response: { 200: anyObject("The hook's output. It is empty if the agent may go on.") },
      },
      config: {
        roles: ['client'],
        acceptsApiKeyHeader: true,
        hasNoErrorStatus: true,
        errorBody: (_code, message) => denial(undecided(message)),
      },
      validatorCompiler: validateAllButBody,
      onSend(_request, reply, payload, done): void {
        reply.code(200).removeHeader('www-authenticate').removeHeader('retry-after');
        done(null, payload);
      },
    },
    async (request, reply): Promise<HookAnswer> => {
      const decider = deciderFor(request, options.services);
      const decide = (call: EnforceRequest, signal?: AbortSignal) =>
        decider.decide(call, signal).catch(hideInternalError);
      const outcome = await answerHook(CLAUDE_CODE, request.body, {
        openDecider: async () => ({ decide }),
        signal: closeSignalOf(reply.raw),
      });
      return outcome.denial === undefined ? (outcome.answer ?? {}) : denial(outcome.denial);
    },
  );
}
