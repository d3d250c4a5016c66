import type { Writable } from 'node:stream';
import { Type } from '@sinclair/typebox';
import type { FastifyInstance, FastifyReply, FastifyRequest, FastifySchema } from 'fastify';
import { fields } from '../../model/validation/fields.ts';
import {
  FILTER_PARAMETERS,
  type FilterQuery,
  readFilter,
} from '../../runtime/audit/read/filters.ts';
import { parseCursor } from '../../runtime/audit/streams/cursor.ts';
import { STREAM_LIMITS } from '../../runtime/audit/streams/limits.ts';
import {
  STREAM_KINDS,
  STREAM_NAMES,
  type StreamName,
} from '../../runtime/audit/streams/selection.ts';
import type { StreamRequest, Streams } from '../../runtime/audit/streams/streams.ts';
import { assertTenant } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';

interface StreamRoute {
  Querystring: FilterQuery & { tail?: number; limit?: number; lastEventId?: string };
}

interface StreamRouteOptions {
  readonly services: { readonly streams: Streams };
  readonly onInternalError: (error: unknown, route: string) => void;
}

const QuerySchema = fields({
  ...FILTER_PARAMETERS,
  tail: Type.Optional(
    Type.Integer({
      minimum: 0,
      maximum: STREAM_LIMITS.tail,
      description: 'Start with this many of the latest matching records.',
    }),
  ),
  limit: Type.Optional(Type.Integer({ minimum: 1, description: 'End after this many records.' })),
  lastEventId: Type.Optional(
    Type.String({ description: 'Resume after this event. The Last-Event-ID header wins.' }),
  ),
});

const HEADERS = {
  'content-type': 'text/event-stream; charset=utf-8',
  'cache-control': 'no-store, no-transform',
  'x-accel-buffering': 'no',
  connection: 'close',
};

function schemaOf(name: StreamName): FastifySchema {
  const title = name.replace(/(?:^|-)(\w)/g, (_match, letter: string) => letter.toUpperCase());
  return {
    operationId: `stream${title}`,
    summary: `Follow ${STREAM_KINDS[name].summary}`,
    querystring: QuerySchema,
    response: {
      200: {
        description: 'Server-sent events. The data of each unnamed event is an audit record.',
        content: { 'text/event-stream': { schema: Type.String() } },
      },
      ...errorResponses('CURSOR_EXPIRED', 'TOO_MANY_STREAMS', 'STORE_UNAVAILABLE'),
    },
  };
}

export function registerStreamRoutes(
  app: FastifyInstance,
  { services: { streams }, onInternalError }: StreamRouteOptions,
): void {
  app.addHook('preClose', async () => streams.close());
  for (const name of STREAM_NAMES) {
    const path = `/v1/streams/${name}`;
    app.get<StreamRoute>(
      path,
      { schema: schemaOf(name), config: { roles: ['auditor'] }, exposeHeadRoute: false },
      async (request, reply) => {
        try {
          await streams.serve(readRequest(name, request, reply));
        } catch (error) {
          if (!reply.sent) throw error;
          onInternalError(error, `GET ${path}`);
        }
      },
    );
  }
}

function readRequest(
  name: StreamName,
  { query, headers, caller }: FastifyRequest<StreamRoute>,
  reply: FastifyReply,
): StreamRequest {
  if (query.tenant !== undefined) assertTenant(caller, query.tenant);
  // An EventSource reconnects to its first URL, so the header is the later of the two.
  const lastEventId = headers['last-event-id']?.toString() || query.lastEventId;
  return {
    owner: `${caller.actor.type} ${caller.actor.id}`,
    selection: { name, filter: readFilter(query, caller.tenants) },
    tail: query.tail ?? 0,
    limit: query.limit,
    resumeFrom: lastEventId ? parseCursor(lastEventId) : undefined,
    isAllowed: () => caller.isStillValid(),
    openOutput: () => openOutput(reply),
  };
}

function openOutput(reply: FastifyReply): Writable | undefined {
  reply.hijack();
  if (!reply.raw.destroyed && reply.raw.socket) return reply.raw.writeHead(200, HEADERS);
  // It has hung up, or was pipelined behind another request, where a hang-up would go unnoticed.
  reply.raw.destroy();
  return undefined;
}
