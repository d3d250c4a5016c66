import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import type { Clock } from '../../../base/clock.ts';
import { BylawError } from '../../../base/errors.ts';
import { formatCount } from '../../../base/text.ts';
import type { Cells } from '../../../engine/state/cells.ts';
import type { Actor } from '../../../model/audit/audit-event.ts';
import type { CompiledMcpServer } from '../../../model/schema/mcp-server.ts';
import type { Log } from '../../../runtime/log.ts';
import type { AnswerMemory } from '../../../runtime/outbound/body-streams.ts';
import type { HttpClient } from '../../../runtime/outbound/http-client.ts';
import type { PayloadCipher } from '../../../runtime/outbound/payload-cipher.ts';
import type { ResolvedSecrets } from '../../../runtime/outbound/secrets.ts';
import type { AgentDecider } from '../../decider.ts';
import { CallMemory } from '../call-memory.ts';
import { McpGuard } from '../guard.ts';
import { MCP_LIMITS } from '../limits.ts';
import { CallerCipher } from './caller-cipher.ts';
import { Exchange } from './exchange.ts';
import { McpMetrics } from './metrics.ts';
import { RemoteServer } from './remote-server.ts';
import { SessionIds, type SessionOwner } from './session-ids.ts';

export interface McpProxyDependencies {
  readonly cells: Cells;
  readonly cipher: PayloadCipher;
  readonly outbound: HttpClient;
  readonly clock: Clock;
  readonly log: Log;
}

/** A request to `/mcp/NAME` whose key has been checked. */
export interface McpRequest {
  readonly method: string;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer | undefined;
  readonly server: CompiledMcpServer;
  readonly secrets: ResolvedSecrets;
  readonly answerMemory: AnswerMemory;
  readonly actor: Actor;
  /** As it was presented. A `--dev` node has none. */
  readonly apiKey: string | undefined;
  readonly decider: AgentDecider;
  readonly describeError: (error: unknown) => string;
  /** False once the key has been revoked, or the server has gone from the snapshot. */
  readonly isAllowed: () => boolean;
  /** Takes over the response. Until then, an error is the route's to answer. */
  readonly takeResponse: () => ServerResponse;
}

const CHECK_MS = 1000;
const STOPPING = 'the node is stopping';

/** Serves `/mcp/NAME`. It keeps only the open requests, so any node can take a session's next one. */
export class McpProxy {
  readonly metrics = new McpMetrics();
  readonly #dependencies: McpProxyDependencies;
  readonly #openByKey = new Map<string, Set<Exchange>>();
  readonly #sessionIds: SessionIds;
  /** So the sessions of a `--dev` node last only until it stops. */
  readonly #devKey = randomBytes(32).toString('base64url');
  #isStopping = false;

  constructor(dependencies: McpProxyDependencies) {
    this.#dependencies = dependencies;
    this.#sessionIds = new SessionIds(dependencies);
  }

  async serve(request: McpRequest): Promise<void> {
    const session = await this.#sessionOf(request);
    const owner = `${request.actor.type} ${request.actor.id}`;
    const open = this.#openByKey.get(owner) ?? new Set();
    if (this.#isStopping && request.method === 'GET') throw new BylawError('NOT_READY', STOPPING);
    if (open.size >= MCP_LIMITS.openRequests) {
      const limit = formatCount(MCP_LIMITS.openRequests);
      throw new BylawError(
        'TOO_MANY_STREAMS',
        `this key has the limit of ${limit} MCP requests open`,
      );
    }
    const exchange = this.#exchangeFor(request, session);
    const metrics = this.metrics.of(request.server.name);
    const check = setInterval(() => exchange.endUnlessAllowed(), CHECK_MS).unref();
    this.#openByKey.set(owner, open.add(exchange));
    metrics.open++;
    try {
      await exchange.run();
    } finally {
      metrics.open--;
      clearInterval(check);
      open.delete(exchange);
      if (open.size === 0) this.#openByKey.delete(owner);
    }
  }

  /** Ends the subscriptions at once. Calls get `graceMs` to finish, and then an error. */
  stop(graceMs: number): void {
    const open = (): Exchange[] => [...this.#openByKey.values()].flatMap((set) => [...set]);
    const end = (exchanges: Exchange[]): void => {
      for (const exchange of exchanges) exchange.end('cancelled', STOPPING);
    };
    this.#isStopping = true;
    end(open().filter(({ isSubscription }) => isSubscription));
    setTimeout(() => end(open()), graceMs).unref();
  }

  #ownerOf({ apiKey = this.#devKey, server }: McpRequest): SessionOwner {
    return { apiKey, serverUrl: server.url };
  }

  /** The server's own id of the session that the request names, if it names one. */
  async #sessionOf(request: McpRequest): Promise<string | undefined> {
    const named = request.headers['mcp-session-id']?.toString();
    if (!named) return undefined;
    const session = await this.#sessionIds.open(named, this.#ownerOf(request));
    if (session !== undefined) return session;
    throw new BylawError('NOT_FOUND', 'this key has no such session', { help: 'start a new one' });
  }

  #exchangeFor(request: McpRequest, session: string | undefined): Exchange {
    const { cells, cipher, outbound, clock, log } = this.#dependencies;
    const { method, headers, body, decider, describeError, isAllowed } = request;
    const [{ name }, owner] = [request.server, this.#ownerOf(request)];
    // Notes hold arguments that the audit settings may hide, and that the `post` phase still needs.
    const memory = new CallMemory({
      cells,
      clock,
      cipher: new CallerCipher(owner.apiKey, cipher),
      scope: [owner.apiKey, name, session ?? ''],
    });
    return new Exchange({
      method,
      headers,
      body,
      session,
      memory,
      answerMemory: request.answerMemory,
      isAllowed,
      log,
      server: new RemoteServer(request.server, request.secrets, outbound),
      nameSession: async (id) =>
        id === session ? String(headers['mcp-session-id']) : this.#sessionIds.seal(id, owner),
      guard: new McpGuard({ decider, memory, server: name, describeError }),
      metrics: this.metrics.of(name),
      response: request.takeResponse(),
    });
  }
}
