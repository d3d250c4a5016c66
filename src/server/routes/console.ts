import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import type { Access } from '../access/access.ts';
import { type ConsoleFile, type ConsoleFiles, loadConsoleFiles } from '../console-files.ts';

const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // With no policy allowed, no string can be assigned as markup.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ');

const HEADERS = {
  'content-security-policy': CONTENT_SECURITY_POLICY,
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  vary: 'accept-encoding',
};

const ACCEPTS_GZIP = /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/;
const CACHE_FOREVER = 'public, max-age=31536000, immutable';
const REVALIDATE = 'no-cache';

/** The files hold no data, so they need no key. Any query is accepted: pages keep state in it. */
const OPTIONS = {
  schema: { hide: true },
  validatorCompiler: () => (): boolean => true,
  config: { public: true } as const,
};

function sendFile(reply: FastifyReply, file: ConsoleFile, caching: string): FastifyReply {
  const { 'if-none-match': known, 'accept-encoding': encodings = '' } = reply.request.headers;
  reply.headers({ ...HEADERS, 'cache-control': caching, etag: `W/"${file.version}"` });
  if (known?.includes(`"${file.version}"`)) return reply.code(304).send();
  reply.type(file.type);
  if (!ACCEPTS_GZIP.test(String(encodings))) return reply.send(file.plain);
  return reply.header('content-encoding', 'gzip').send(file.gzipped);
}

export function registerConsoleRoutes(app: FastifyInstance, { access }: { access: Access }): void {
  let loading: Promise<ConsoleFiles> | undefined;
  const files = (): Promise<ConsoleFiles> => {
    // A --dev node shows a rebuilt console at the next reload.
    if (access.kind === 'local') return loadConsoleFiles(access.kind);
    loading ??= loadConsoleFiles(access.kind).catch((error) => {
      loading = undefined;
      throw error;
    });
    return loading;
  };

  const sendPage = async (_request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> =>
    sendFile(reply, (await files()).page, REVALIDATE);
  app.get('/console', OPTIONS, sendPage);
  app.get('/console/*', OPTIONS, sendPage);

  app.get<{ Params: { '*': string }; Querystring: { v?: string } }>(
    '/console/assets/*',
    OPTIONS,
    async ({ params: { '*': name }, query }, reply) => {
      const asset = (await files()).assets.get(name);
      if (!asset) throw new BylawError('NOT_FOUND', `the console has no file ${quote(name)}`);
      // During an upgrade, a page from one node can ask another for a version that it lacks.
      return sendFile(reply, asset, query.v === asset.version ? CACHE_FOREVER : REVALIDATE);
    },
  );
}
