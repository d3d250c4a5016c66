// /mcp/NAME stands in for the remote MCP server of an McpServer document.

import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { AgentDecider } from '../../agents/decider.ts';
import { MCP_LIMITS } from '../../agents/mcp/limits.ts';
import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import type { CompiledMcpServer } from '../../model/schema/mcp-server.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { SnapshotSource } from '../../runtime/snapshots/snapshot-source.ts';
import { callerKeyOf } from '../access/access.ts';
import { HTTP_LIMITS } from '../http-limits.ts';
import type { BodyLimit } from '../json-body.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';
import { deciderFor, publicErrorOf } from './agent-calls.ts';

interface McpRouteOptions {
  readonly services: NodeServices;
  readonly source: SnapshotSource;
  readonly onInternalError: (error: unknown, route: string) => void;
}

const URL_PATTERN = '/mcp/:name';
const BODY: BodyLimit = { bytes: () => MCP_LIMITS.messageBytes, isRaw: true };
/** An error has to be on its way before the node cuts the connection. */
const STOP_GRACE_MS = HTTP_LIMITS.shutdownMs - 1000;

const serverNamed = (name: string, engine?: PreparedEngine): CompiledMcpServer | undefined =>
  engine?.snapshot.content.mcpServers?.find((server) => server.name === name);

export function registerMcpRoutes(app: FastifyInstance, options: McpRouteOptions): void {
  const { services, source, onInternalError } = options;
  app.addHook('preClose', async () => services.mcp.stop(STOP_GRACE_MS));
  app.route<{ Params: { name: string }; Body: Buffer | undefined }>({
    method: ['POST', 'GET', 'DELETE'],
    url: URL_PATTERN,
    schema: { hide: true },
    config: { roles: ['client'], acceptsApiKeyHeader: true, body: BODY },
    exposeHeadRoute: false,
    async handler(request, reply): Promise<void> {
      const { method, headers, body, caller, params } = request;
      const engine = runningEngine(request);
      const server = serverNamed(params.name, engine);
      if (!server) {
        throw new BylawError('NOT_FOUND', `there is no McpServer named ${quote(params.name)}`);
      }
      const report = (error: unknown): void => onInternalError(error, `${method} ${URL_PATTERN}`);
      try {
        await services.mcp.serve({
          method,
          headers,
          body,
          server,
          secrets: engine.secrets,
          answerMemory: request.ticket,
          actor: caller.actor,
          apiKey: callerKeyOf(request),
          decider: currentDecider(request, options),
          isAllowed: () =>
            caller.isStillValid() && serverNamed(server.name, source.engine)?.url === server.url,
          describeError: (error) =>
            publicErrorOf(error, () => {
              if (!reply.raw.destroyed && !reply.raw.writableEnded) report(error);
            }).message,
          takeResponse: () => reply.hijack().raw,
        });
      } catch (error) {
        if (!reply.sent) throw error;
        report(error);
        reply.raw.destroy();
      }
    },
  });
}

/** A stream may outlast a release, so each decision is made by the snapshot that runs by then. */
function currentDecider(
  request: FastifyRequest,
  { services, source }: McpRouteOptions,
): AgentDecider {
  const current = (): AgentDecider => {
    request.engine = source.engine;
    return deciderFor(request, services);
  };
  // It refuses a key whose tenant is not clear, which must be before anything is passed on.
  current();
  return {
    decide: (call, signal) => current().decide(call, signal),
    toolAccess: (call, tools) => current().toolAccess(call, tools),
  };
}
