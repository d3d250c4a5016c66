export type GitSetting = readonly [key: string, value: string];

export interface GitToken {
  readonly value: string;
  /** By default `x-access-token`, which GitHub expects. */
  readonly user?: string | undefined;
  /** The token is sent to this HTTP or HTTPS address and those below it, and to no other. */
  readonly url: string;
}

export interface GitEnvironmentOptions {
  /** The environment to inherit from. By default, that of this process. */
  readonly env?: NodeJS.ProcessEnv;
  /** Variables to set, such as `GIT_DIR`, which is never inherited. */
  readonly variables?: Readonly<Record<string, string>>;
  /** These win over the user's settings. */
  readonly settings?: readonly GitSetting[];
  readonly token?: GitToken;
}

/** Bylaw's secrets, and variables that point git at another repository or make it log headers. */
const DROPPED = /^(GIT_|BYLAW_|INPUT_|(EDITOR|VISUAL|PAGER|PREFIX)$)/i;
/** The exceptions: how git reaches a host, and finds its programs, settings and repository. */
const KEPT = [
  /^GIT_(SSH(_COMMAND|_VARIANT)?|(PROXY_)?SSL_\w+|HTTP_PROXY_AUTHMETHOD)$/i,
  /^GIT_CONFIG_(GLOBAL|SYSTEM|NOSYSTEM|COUNT|(KEY|VALUE)_\d+)$/i,
  /^GIT_(EXEC_PATH|CEILING_DIRECTORIES|DISCOVERY_ACROSS_FILESYSTEM)$/i,
];

const NO_PROMPT = {
  GIT_TERMINAL_PROMPT: '0',
  GIT_ASKPASS: '',
  GCM_INTERACTIVE: 'never',
  SSH_ASKPASS: 'false',
  SSH_ASKPASS_REQUIRE: 'force',
};

function basicCredentials({ value, user = 'x-access-token' }: GitToken): string {
  return Buffer.from(`${user}:${value}`).toString('base64');
}

function tokenSettings(token: GitToken | undefined): GitSetting[] {
  if (!token || !/^https?:/.test(token.url)) return [];
  return [
    [`credential.${new URL(token.url).origin}.helper`, ''],
    // Git would send the header on to wherever a redirect leads.
    [`http.${token.url}.followRedirects`, 'false'],
    // An empty value drops a header that a checkout has stored: GitHub refuses two.
    [`http.${token.url}.extraHeader`, ''],
    [`http.${token.url}.extraHeader`, `Authorization: Basic ${basicCredentials(token)}`],
  ];
}

/** Settings travel in the environment, so the token is in no argument, URL or file. */
export function gitEnvironment(options: GitEnvironmentOptions): NodeJS.ProcessEnv {
  const { env = process.env, variables, token } = options;
  const inherited = Object.entries(env).filter(
    ([name]) => !DROPPED.test(name) || KEPT.some((pattern) => pattern.test(name)),
  );
  const settings = [...(options.settings ?? []), ...tokenSettings(token)];
  const first = Number(env.GIT_CONFIG_COUNT) || 0;
  const numbered = settings.flatMap(([key, value], at) => [
    [`GIT_CONFIG_KEY_${first + at}`, key],
    [`GIT_CONFIG_VALUE_${first + at}`, value],
  ]);
  return {
    ...Object.fromEntries([...inherited, ...numbered]),
    ...variables,
    ...NO_PROMPT,
    GIT_CONFIG_COUNT: String(first + settings.length),
    // A command that only reads must not rewrite the user's index.
    GIT_OPTIONAL_LOCKS: '0',
    // Callers recognise git's messages in English.
    LC_ALL: 'C',
  };
}

export function hideToken(text: string, token: GitToken | undefined): string {
  if (!token) return text;
  return text.replaceAll(basicCredentials(token), '***').replaceAll(token.value, '***');
}
