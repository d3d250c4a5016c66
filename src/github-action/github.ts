import { setTimeout as delay } from 'node:timers/promises';
import { retry } from '@octokit/plugin-retry';
import { Octokit } from '@octokit/rest';
import { messageOf } from '../base/errors.ts';
import { proxyFetch } from '../base/proxy.ts';

const REQUEST_TIMEOUT_MS = 30_000;
const DEFAULT_WAIT_MS = 60_000;
/** For a whole run. A job should report its verdict, not wait out an hourly limit. */
const MAX_TOTAL_WAIT_MS = 150_000;
const MAX_WAITS = 5;
const WORKFLOW_LOGIN = 'github-actions[bot]';

export interface GitHub {
  readonly api: Octokit;
  /** To spread into the parameters of a call. */
  readonly repository: { readonly owner: string; readonly repo: string };
}

export interface GitHubSettings {
  readonly apiUrl: string | undefined;
  /** `OWNER/NAME` */
  readonly repository: string;
  readonly token: string | undefined;
  /** For the proxy variables. */
  readonly env?: NodeJS.ProcessEnv;
  readonly clock?: () => number;
  readonly sleep?: (milliseconds: number) => Promise<unknown>;
}

interface GitHubError {
  readonly status?: number;
  readonly response?: { readonly headers: Record<string, string | undefined> };
}

export function githubStatusOf(error: unknown): number | undefined {
  return (error as GitHubError | undefined)?.status;
}

/** Undefined for any answer but a rate limit, which comes as 403 or 429. */
function rateLimitWait(error: unknown, now: number): number | undefined {
  const { status, response } = error as GitHubError;
  if (status !== 403 && status !== 429) return undefined;
  const headers = response?.headers ?? {};
  const after = Number(headers['retry-after']);
  if (after >= 0) return after * 1000;
  const reset = Number(headers['x-ratelimit-reset']);
  if (headers['x-ratelimit-remaining'] === '0' && reset) return Math.max(1000, reset * 1000 - now);
  return status === 429 || /rate limit/i.test(messageOf(error)) ? DEFAULT_WAIT_MS : undefined;
}

/** Whether the token may not do this, as opposed to GitHub being busy or down. */
export function isDenied(error: unknown): boolean {
  return [403, 404].includes(githubStatusOf(error) ?? 0) && rateLimitWait(error, 0) === undefined;
}

/** A client that retries failures and waits out short rate limits. It calls nothing yet. */
export function connectGitHub(settings: GitHubSettings): GitHub {
  const { apiUrl, token, clock = Date.now, sleep = delay } = settings;
  const fetch = proxyFetch(settings.env ?? process.env);
  const quiet = (): void => {};
  const api = new (Octokit.plugin(retry))({
    auth: token,
    baseUrl: apiUrl?.replace(/\/+$/, '') || 'https://api.github.com',
    userAgent: 'bylaw',
    log: { debug: quiet, info: quiet, warn: quiet, error: quiet },
    retry: { retries: 2, doNotRetry: [400, 401, 403, 404, 410, 422, 429, 451] },
    request: {
      fetch: (url: string, init: RequestInit) =>
        fetch(url, { ...init, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) }),
    },
  });
  let waited = 0;
  api.hook.wrap('request', async (request, options) => {
    for (let waits = 0; ; waits++) {
      try {
        return await request(options);
      } catch (error) {
        const wait = rateLimitWait(error, clock());
        if (wait === undefined || waits === MAX_WAITS || waited + wait > MAX_TOTAL_WAIT_MS)
          throw error;
        waited += wait;
        await sleep(wait);
      }
    }
  });
  const [owner = '', repo = ''] = settings.repository.split('/');
  return { api, repository: { owner, repo } };
}

/** Who the token writes as. REST identifies a person's token; only GraphQL, an app's. */
export async function ownLogin({ api }: GitHub): Promise<string> {
  const unlessDenied = (error: unknown): undefined => {
    if (!isDenied(error)) throw error;
  };
  const user = await api.users.getAuthenticated().catch(unlessDenied);
  if (user) return user.data.login;
  const answer = await api
    .graphql<{ viewer?: { login: string } } | undefined>('{ viewer { login } }')
    .catch((error: unknown) => (githubStatusOf(error) ? unlessDenied(error) : undefined));
  const login = answer?.viewer?.login ?? WORKFLOW_LOGIN;
  return login.endsWith('[bot]') ? login : `${login}[bot]`;
}
