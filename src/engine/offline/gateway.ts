import { stringify } from 'node:querystring';
import { BylawError } from '../../base/errors.ts';
import { type Json, nestsDeeperThan } from '../../base/json.ts';
import { quote, suggest } from '../../base/text.ts';
import type {
  Continue,
  Exchange,
  GatewayCall,
  GatewayDecision,
  GatewayRuling,
  HeaderMap,
  WholeAnswer,
  WrittenExchange,
} from '../../model/gateway/gateway.ts';
import { withLowerCaseNames } from '../../model/gateway/policy-headers.ts';
import { validateWrittenExchange } from '../../model/gateway/written-exchange.ts';
import { LIMITS } from '../../model/limits.ts';
import { isSecret } from '../../model/schema/providers/provider-fields.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { validationError } from '../../model/validation/validate.ts';
import type { Engine } from '../engine.ts';
import type { OfflineOptions } from '../entry-points/enforce.ts';
import type { AnswerCache } from '../gateway/answer-cache.ts';
import { isUnmodified } from '../gateway/cache-rules.ts';
import { catalogOf } from '../gateway/catalog.ts';
import { encodeBody, parseBody } from '../gateway/content.ts';
import { normalisePath } from '../gateway/path.ts';
import { headersOf } from '../gateway/variables.ts';
import { refusedDecision } from './refusal.ts';

type Message = Omit<WholeAnswer, 'status'>;

interface PrintedMessage {
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Json;
}

/** What `eval` prints. */
export interface DryRunExchange extends GatewayDecision {
  readonly route: string | null;
  /** What the upstream gets, if it is called. */
  readonly forwarded?: PrintedMessage;
  /** What the caller gets, as far as policies and the given `response` tell. */
  readonly response?: Partial<PrintedMessage> & { readonly status: number };
}

interface ExchangeOptions extends OfflineOptions {
  readonly cache?: AnswerCache | undefined;
  /** A node shows nobody the headers that a version adds for its upstream. */
  readonly concealsVersionHeaders?: boolean;
}

/** Takes a `WrittenExchange` through the phases as a node would. Its subscription is taken as active. */
export async function dryRunExchange(
  engine: Engine,
  request: unknown,
  options: ExchangeOptions,
): Promise<DryRunExchange> {
  assertValidExchange(request);
  const sent = encodeBody(withLowerCaseNames(request.headers ?? {}), request.body);
  const call = toGatewayCall(request, sent, engine.snapshot.content);
  const exchange = engine.gateway(call, options);
  const pre = await exchange.pre(sent.body);
  const response = await responseAfter(pre, exchange, call, request, options.cache);
  const isForwarded = pre.outcome === 'continue' && !exchange.mustNotForward;
  const forwarded = isForwarded
    ? toForwarded(sent, pre, call, engine.snapshot.content, options)
    : undefined;
  return { ...exchange.decision(), route: call.route ?? null, forwarded, response };
}

/** What a node refuses before any policy, such as an unknown API, is blocked by a fault here. */
export async function gatewayOffline(
  engine: Engine,
  request: unknown,
  options: ExchangeOptions,
): Promise<GatewayDecision & { readonly gateway: DryRunExchange }> {
  const gateway = await dryRunExchange(engine, request, options).catch(
    (error: unknown): DryRunExchange => {
      const isWellFormed = validateWrittenExchange(request).length === 0;
      if (!(error instanceof BylawError && isWellFormed)) throw error;
      const refused = refusedDecision(engine.snapshot.id, '(request)', error);
      return { ...refused, outcome: 'blocked', policy: null, route: null };
    },
  );
  return { ...gateway, gateway };
}

export function assertValidExchange(request: unknown): asserts request is WrittenExchange {
  const problems = validateWrittenExchange(request);
  if (problems.length > 0) throw validationError(problems);
  if (!nestsDeeperThan(request, LIMITS.nesting)) return;
  const message = `the request is nested deeper than the limit of ${LIMITS.nesting} levels`;
  throw new BylawError('VALIDATION_ERROR', message);
}

function resolveName(what: string, wanted: string | undefined, known: readonly string[]): string {
  const name = wanted ?? known[0] ?? '';
  if (known.includes(name)) return name;
  const help = suggest(name, known, 'name one that is in an Api document');
  throw new BylawError('VALIDATION_ERROR', `there is no ${what} named ${quote(name)}`, { help });
}

function toGatewayCall(
  written: WrittenExchange,
  sent: Message,
  content: SnapshotContent,
): GatewayCall {
  const { consumer: given, method = 'GET' } = written;
  const apis = content.apis.map(({ name }) => name);
  const api = content.apis[apis.indexOf(resolveName('API', given.api, apis))];
  const versions = api?.versions.map((one) => one.version) ?? [];
  const version = resolveName(`version of ${given.api}`, given.version, versions);
  const served = catalogOf(content).versionOf(given.api, version);
  const plans = served?.version.plans.map(({ name }) => name) ?? [];
  const plan = resolveName(`plan of ${given.api} ${version}`, given.plan, plans);
  const consumer = { app: given.app ?? 'app', api: given.api, version, plan };
  const path = normalisePath(written.path);
  const length = sent.body.length > 0 && { 'content-length': String(sent.body.length) };
  return {
    consumer,
    subscription: written.subscription ?? Object.values(consumer).join('/'),
    route: served?.routes.match(method, path),
    method,
    path,
    query: stringify(written.query),
    headers: { ...length, ...sent.headers },
  };
}

async function responseAfter(
  pre: GatewayRuling,
  exchange: Exchange,
  call: GatewayCall,
  { response, error }: WrittenExchange,
  cache: AnswerCache | undefined,
): Promise<DryRunExchange['response']> {
  if (pre.outcome === 'cached') return afterPost(exchange, pre.answer, call.headers);
  if (pre.outcome !== 'continue') return responseOf(pre);
  if (exchange.mustNotForward) return { status: 504 };
  if (error) return responseOf(await exchange.error({ message: '', ...error }));
  if (!response) return undefined;
  const { status = 200, headers = {}, body } = response;
  const answer = { status, ...encodeBody(withLowerCaseNames(headers), body) };
  cache?.invalidate(call, answer, exchange.timeMs);
  if (/^text\/event-stream\b/i.test(String(answer.headers['content-type']))) {
    const masker = exchange.readsResponseBody ? exchange.eventMasker(answer) : undefined;
    const masked = masker && masker.push(Buffer.from(answer.body).toString()) + masker.end();
    return afterPost(exchange, {
      ...answer,
      body: masked === undefined ? answer.body : Buffer.from(masked),
    });
  }
  const order = exchange.cacheInstructionFor(answer);
  if (order) cache?.put(order, answer, exchange.timeMs);
  return afterPost(exchange, answer);
}

/** `request` is given for an answer from the cache. */
async function afterPost(
  exchange: Exchange,
  answer: WholeAnswer,
  request?: HeaderMap,
): Promise<DryRunExchange['response']> {
  const post = await exchange.post(answer, answer.body);
  if (post.outcome !== 'continue') return responseOf(post);
  if (request && !post.body && isUnmodified(answer.headers, request)) return { status: 304 };
  return { status: answer.status, ...toPrintedMessage(answer, post) };
}

function responseOf(ruling: GatewayRuling): DryRunExchange['response'] {
  if ('answer' in ruling)
    return { status: ruling.answer.status, ...toPrintedMessage(ruling.answer) };
  if (ruling.outcome === 'continue') return undefined;
  const { status, challenge } = ruling;
  return { status, ...(challenge && { headers: { 'www-authenticate': challenge } }) };
}

/** With the version's own headers. No secret is read offline. */
function toForwarded(
  sent: Message,
  pre: Continue,
  { consumer }: GatewayCall,
  content: SnapshotContent,
  { concealsVersionHeaders }: ExchangeOptions,
): PrintedMessage {
  const { headers = {} } =
    catalogOf(content).versionOf(consumer.api, consumer.version)?.version ?? {};
  const own = Object.entries(headers).map(([name, value]) => [
    name,
    concealsVersionHeaders || isSecret(value) ? '[SECRET]' : value,
  ]);
  return toPrintedMessage(sent, {
    ...pre,
    headers: { 'x-api-key': null, ...pre.headers, ...Object.fromEntries(own) },
  });
}

function toPrintedMessage(message: Message, changes?: Continue): PrintedMessage {
  const all = Object.entries({ ...message.headers, ...changes?.headers });
  const kept = Object.fromEntries(all.filter(([, value]) => value !== null)) as HeaderMap;
  const body = changes?.body ?? message.body;
  const content = parseBody(body, String(message.headers['content-type']), 'given');
  return {
    headers: headersOf(kept),
    body: content.fault ? Buffer.from(body).toString() : content.value,
  };
}
