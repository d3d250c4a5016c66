import type { RepositorySettings } from '../../../model/snapshot/snapshot.ts';

export interface SubscriptionDraft {
  readonly name: string;
  readonly app: string;
  readonly key: string;
  readonly api: string;
  readonly version: string;
  readonly plan: string;
}

export type DraftFaults = Partial<Record<'name' | 'app' | 'key', string>>;

const MAX_LENGTH = 200;
const DOCUMENT_NAME = /^[a-z0-9_.-]+$/;
const SECRET_KEY = /^bylaw_\S{20,}$/;
const PLAIN = /^[a-z][a-z0-9_.-]*$/;
/** What YAML 1.1 or 1.2 reads as something other than text. */
const NOT_TEXT = /^(y|n|yes|no|on|off|true|false|null|e[-0-9]+)$/;
const UNPRINTABLE = /[\p{C}\u2028\u2029]/gu;

function scalar(text: string): string {
  if (PLAIN.test(text) && !NOT_TEXT.test(text)) return text;
  const escaped = (one: string): string =>
    `\\U${one.codePointAt(0)?.toString(16).padStart(8, '0')}`;
  return JSON.stringify(text).replace(UNPRINTABLE, escaped);
}

export function yamlOf({ name, app, key, api, version, plan }: SubscriptionDraft): string {
  const fields = Object.entries({ name, app, key, api, version, plan });
  const lines = fields.map(([field, value]) => `${field}: ${scalar(value)}\n`);
  return `apiVersion: bylaw/v1\nkind: Subscription\n${lines.join('')}`;
}

export function suggestedName({ app, api, version }: Omit<SubscriptionDraft, 'name'>): string {
  const name = `${app}-${api}-${version}`.toLowerCase().replace(/[^a-z0-9_.]+/g, '-');
  return name.replace(/^-/, '').slice(0, MAX_LENGTH);
}

/** The prefix keeps a name that starts with a dot from making a hidden file. */
export function pathOf({ name }: SubscriptionDraft, repository: RepositorySettings | null): string {
  return `${repository?.folder ?? 'policies'}/subscription-${name}.yaml`;
}

/** GitHub's editor for a new file. It takes the folder reliably only as a part of `filename`. */
export function proposalUrl(draft: SubscriptionDraft, repository: RepositorySettings): string {
  const branch = repository.branch.split('/').map(encodeURIComponent).join('/');
  const query = new URLSearchParams({ filename: pathOf(draft, repository), value: yamlOf(draft) });
  return `${repository.url}/new/${branch}?${query}`;
}

function textFault(text: string): string | undefined {
  if (text === '') return 'This is needed.';
  if (SECRET_KEY.test(text)) return 'This looks like a secret key, which must stay out of git.';
  return [...text].length > MAX_LENGTH ? `Use at most ${MAX_LENGTH} characters.` : undefined;
}

function nameFault(name: string): string | undefined {
  const hint = 'Use lower-case letters, digits, “-”, “_” and “.”.';
  return textFault(name) ?? (DOCUMENT_NAME.test(name) ? undefined : hint);
}

/** What `bylaw lint` would refuse, as far as the subscriptions that the reader sees can tell. */
export function faultsOf(
  draft: SubscriptionDraft,
  existing: readonly SubscriptionDraft[],
): DraftFaults {
  const isTaken = existing.some(({ name }) => name === draft.name);
  const twin = existing.find(
    ({ key, api, version }) => key === draft.key && api === draft.api && version === draft.version,
  );
  return {
    app: textFault(draft.app),
    key: twin ? `This key has this version already, in ${twin.name}.` : nameFault(draft.key),
    name: isTaken ? 'A subscription has this name already.' : nameFault(draft.name),
  };
}
