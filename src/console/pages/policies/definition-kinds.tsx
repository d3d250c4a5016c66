import type { VNode } from 'preact';
import type { CompiledRequestSchema } from '../../../model/snapshot/snapshot.ts';
import { Badge, Code, count, Facts, Link, Time } from '../../ui/index.ts';
import type { Definition, DefinitionKind } from './definitions.tsx';
import { Clause } from './detail.tsx';
import type { ListedException } from './listing.ts';
import { conditionText, linkTo, toneOf } from './wording.ts';

interface Reference {
  readonly kind: string;
  readonly name: string;
}

interface Variable extends Definition {
  readonly type: string;
  readonly expression?: string;
  readonly items?: number;
  readonly readBy: readonly Reference[];
  readonly readers: number;
}

interface Exception extends ListedException {
  readonly policies: readonly string[];
  readonly expired: boolean;
}

const MAX_IN_A_ROW = 3;
const SOON_MS = 7 * 86_400_000;

interface ReferencesProps {
  readonly to: readonly Reference[];
  readonly total?: number;
  readonly max?: number;
}

function References({ to, total = to.length, max }: ReferencesProps): VNode {
  const shown = to.slice(0, max);
  return (
    <span class="policy-references">
      {shown.map(({ kind, name }) => {
        const address = linkTo(kind, name);
        const label = kind === 'Policy' ? name : `${kind}/${name}`;
        return <span key={label}>{address ? <Link to={address}>{label}</Link> : label}</span>;
      })}
      {total === 0 && <span class="muted">nothing</span>}
      {total > shown.length && <span class="muted">and {count(total - shown.length)} more</span>}
    </span>
  );
}

function subjectOf({ describes }: CompiledRequestSchema): string {
  if (describes === 'metadata') return 'The metadata of requests';
  return 'tool' in describes
    ? `The arguments of the tool ${describes.tool}`
    : `The payload of ${describes.actionType} notifications`;
}

const mismatchOf = ({ action }: CompiledRequestSchema): VNode => (
  <Badge tone={toneOf(action)}>{action}</Badge>
);

export const SCHEMAS: DefinitionKind<CompiledRequestSchema> = {
  noun: 'schema',
  title: 'Schemas',
  purpose: 'The shape that a request must have. It is checked before any policy.',
  columns: [
    { title: 'Applies to', cell: (one) => <span class="prose">{subjectOf(one)}</span> },
    { title: 'On a mismatch', cell: mismatchOf },
  ],
  detail: (one) => (
    <>
      <Facts of={{ 'Applies to': subjectOf(one), 'On a mismatch': mismatchOf(one) }} />
      <Code value={one.schema} />
    </>
  ),
};

function shapeOf({ type, items }: Variable): string {
  if (items === undefined) return type;
  return `${type} of ${count(items, type === 'map' ? 'key' : 'item')}`;
}

export const VARIABLES: DefinitionKind<Variable> = {
  noun: 'variable',
  title: 'Variables',
  purpose: 'What conditions read as variables.NAME. A node shows no value: those are in git.',
  columns: [
    {
      title: 'Holds',
      cell: (one) =>
        one.expression ? <code class="policy-clamp prose">{one.expression}</code> : shapeOf(one),
    },
    {
      title: 'Read by',
      cell: (one) => <References to={one.readBy} total={one.readers} max={MAX_IN_A_ROW} />,
    },
  ],
  detail: (one) => (
    <>
      <Facts
        of={{ Holds: shapeOf(one), 'Read by': <References to={one.readBy} total={one.readers} /> }}
      />
      {one.expression && <Code value={one.expression.trim()} />}
    </>
  ),
};

const liftedBy = ({ policies }: Exception): Reference[] =>
  policies.map((name) => ({ kind: 'Policy', name }));

function expiryOf({ expired, expiresAt }: Exception): VNode {
  const isSoon = Date.parse(expiresAt) - Date.now() < SOON_MS;
  return (
    <Badge tone={expired ? 'neutral' : isSoon ? 'warn' : undefined}>
      <span>
        {expired ? 'expired' : 'expires'} <Time at={expiresAt} />
      </span>
    </Badge>
  );
}

export const EXCEPTIONS: DefinitionKind<Exception> = {
  noun: 'exception',
  title: 'Exceptions',
  purpose: 'Each lets some requests pass a policy, for a time. The next to expire is first.',
  compare: (one, other) =>
    Number(one.expired) - Number(other.expired) ||
    Date.parse(one.expiresAt) - Date.parse(other.expiresAt),
  columns: [
    { title: 'Lifts', cell: (one) => <References to={liftedBy(one)} max={MAX_IN_A_ROW} /> },
    {
      title: 'Passes if',
      cell: ({ when }) => <code class="policy-clamp prose">{conditionText(when)}</code>,
    },
    {
      title: 'Until (UTC)',
      cell: ({ expiresAt }) => (
        <span class="nowrap">{expiresAt.slice(0, 16).replace('T', ' ')}</span>
      ),
    },
    { title: 'Expiry', cell: expiryOf },
  ],
  detail: (one) => (
    <>
      <div class="row">{expiryOf(one)}</div>
      <dl class="policy-rule">
        <Clause label="Passes if" text={conditionText(one.when)} />
      </dl>
      <Facts
        of={{
          Reason: <span class="prose">{one.reason}</span>,
          Lifts: <References to={liftedBy(one)} />,
          Until: one.expiresAt,
        }}
      />
    </>
  ),
};
