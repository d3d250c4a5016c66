import { execFileSync } from 'node:child_process';
import { serveOnLoopback } from './loopback.ts';

export const WORKFLOW_BOT = 'github-actions[bot]';

/** What each token is to the server. Only a person's token may call `GET /user`. */
const TOKENS = {
  'workflow-token': { login: WORKFLOW_BOT, writes: true },
  'fork-token': { login: WORKFLOW_BOT, writes: false },
  'app-token': { login: 'policy-app[bot]', writes: true },
  'personal-token': { login: 'release-account', writes: true },
};
const PREFIX = '/api/v3';
const REPO = `${PREFIX}/repos/acme/rules`;
const NOT_FOUND = { status: 404, body: { message: 'Not Found' } };
const DENIED = { status: 403, body: { message: 'Resource not accessible by integration' } };
const TOO_LONG = {
  status: 422,
  body: { message: 'Body is too long (maximum is 65536 characters)' },
};

function pageOf(items, url) {
  const size = Math.min(100, Number(url.searchParams.get('per_page') ?? 30));
  const page = Number(url.searchParams.get('page') ?? 1);
  const next = new URL(url);
  next.searchParams.set('page', page + 1);
  const headers = page * size < items.length ? { link: `<${next}>; rel="next"` } : {};
  return { headers, body: items.slice((page - 1) * size, page * size) };
}

const found = (body) => (body ? { body } : NOT_FOUND);

/** As on GitHub, pull requests are listed too. */
function issuesFor({ issues }, query) {
  const listed = issues
    .filter(({ state }) => ['all', state].includes(query.get('state') ?? 'open'))
    .filter(({ user }) => [null, user.login].includes(query.get('creator')));
  return query.get('direction') === 'asc' ? listed : listed.reverse();
}

function routesOf(github) {
  const git = (...args) =>
    execFileSync('git', args, { cwd: github.origin.folder }).toString().trim();
  const query = (login, id) =>
    id
      ? {
          node: {
            lastEditedAt: github.comments.find((one) => one.node_id === id).lastEditedAt ?? null,
          },
        }
      : { viewer: { login } };
  return {
    [`GET ${PREFIX}/user`]: ({ login }) => (login.endsWith('[bot]') ? DENIED : { body: { login } }),
    'POST /api/graphql': ({ login, body }) => ({
      body: { data: query(login, body.variables?.id) },
    }),
    [`GET ${REPO}/issues/(\\d+)/comments`]: ({ url }, number) =>
      pageOf(
        github.comments.filter(({ issue }) => issue === Number(number)),
        url,
      ),
    [`POST ${REPO}/issues/(\\d+)/comments`]: ({ login, body }, number) => ({
      status: 201,
      body: github.addComment(Number(number), login, body.body),
    }),
    // As on GitHub, a token that may write can edit anyone's comment.
    [`PATCH ${REPO}/issues/comments/(\\d+)`]: ({ body }, id) =>
      found(github.editComment(Number(id), body.body)),
    [`GET ${REPO}/issues/(\\d+)/events`]: ({ url }, number) =>
      pageOf(
        github.events.filter(({ issue }) => issue === Number(number)),
        url,
      ),
    [`GET ${REPO}/issues`]: ({ url }) => pageOf(issuesFor(github, url.searchParams), url),
    [`POST ${REPO}/issues`]: ({ login, body }) => ({
      status: 201,
      body: github.addIssue(login, body),
    }),
    [`PATCH ${REPO}/issues/(\\d+)`]: ({ body }, number) => {
      const issue = github.issues.find((one) => one.number === Number(number));
      return found(issue && Object.assign(issue, body));
    },
    [`GET ${REPO}/pulls/(\\d+)`]: (_call, number) =>
      found(github.pulls.find((pull) => pull.number === Number(number))),
    [`GET ${REPO}/commits/(\\w+)/pulls`]: ({ url }) => pageOf(github.pulls, url),
    [`GET ${REPO}/branches/(.+)`]: (_call, name) =>
      found(github.origin && { commit: { sha: git('rev-parse', decodeURIComponent(name)) } }),
    [`GET ${REPO}/compare/(.+)`]: (_call, range) => {
      const sha = github.origin ? git('merge-base', ...range.split('...')) : github.mergeBase;
      return found(sha && { merge_base_commit: { sha } });
    },
  };
}

function answer(routes, request, url, body) {
  const caller = TOKENS[request.headers.authorization?.replace(/^(token|bearer) /i, '')];
  if (!caller) return { status: 401, body: { message: 'Bad credentials' } };
  if (request.method !== 'GET' && url.pathname.startsWith(REPO)) {
    if (!caller.writes) return DENIED;
    if (body.body?.length > 65_536 || body.title?.length > 256) return TOO_LONG;
  }
  for (const [pattern, handle] of Object.entries(routes)) {
    const match = new RegExp(`^${pattern}$`).exec(`${request.method} ${url.pathname}`);
    if (match) return handle({ ...caller, url, body }, ...match.slice(1));
  }
  return NOT_FOUND;
}

/**
 * The repository acme/rules on a loopback GitHub Enterprise, until the test ends. Each entry of
 * `faults`, `{method, status, headers, message, afterActing}`, spoils one call with that method.
 * Branches and merge bases come from `origin`, once that is set.
 */
export async function startGitHub(tls = undefined) {
  let lastId = 0;
  const github = {
    repository: 'acme/rules',
    comments: [],
    issues: [],
    pulls: [],
    events: [],
    origin: undefined,
    mergeBase: undefined,
    faults: [],
    calls: [],
    addIssue(login, fields) {
      const number = github.issues.length + 1;
      github.issues.push({ number, state: 'open', user: { login }, ...fields });
      return github.issues.at(-1);
    },
    addComment(issue, login, body) {
      github.comments.push({ id: ++lastId, node_id: `IC_${lastId}`, issue, user: { login }, body });
      return github.comments.at(-1);
    },
    editComment(id, body) {
      const comment = github.comments.find((one) => one.id === id);
      return comment && Object.assign(comment, { body, lastEditedAt: '2026-01-01T00:00:00Z' });
    },
    addLabel(issue, name) {
      github.pulls.find(({ number }) => number === issue).labels = [{ name }];
      github.events.push({ id: ++lastId, issue, event: 'labeled', label: { name } });
    },
  };
  const routes = routesOf(github);
  const origin = await serveOnLoopback(async (request, response) => {
    const url = new URL(request.url, github.apiUrl);
    const sent = JSON.parse(Buffer.concat(await request.toArray()).toString() || '{}');
    github.calls.push(`${request.method} ${request.url.replace(REPO, '')}`);
    const fault = github.faults[0]?.method === request.method ? github.faults.shift() : undefined;
    const honest = (!fault || fault.afterActing) && answer(routes, request, url, sent);
    const { status = 200, headers, body = { message: fault.message ?? 'No' } } = fault ?? honest;
    response.writeHead(status, { 'content-type': 'application/json', ...headers });
    response.end(JSON.stringify(body));
  }, tls);
  return Object.assign(github, { apiUrl: origin + PREFIX });
}
