import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { FilterQuery } from '../../../runtime/audit/read/filters.ts';
import { Button, type Choice, Field, Form } from '../../ui/index.ts';

type Name = keyof FilterQuery;

interface FilterField {
  readonly label: string;
  readonly example?: string;
  readonly isTime?: true;
  readonly options?: readonly Choice[];
}

const RESULTS: readonly Choice[] = [
  ['', 'Any'],
  ['violated', 'Violated'],
  ['shadow', 'Violated in shadow'],
  ['faulted', 'Faulted'],
  ['skipped', 'Skipped'],
  ['excepted', 'Excepted'],
];

const FILTERS: Readonly<Record<Name, FilterField>> = {
  action: { label: 'Action', example: 'decision.enforce' },
  outcome: { label: 'Outcome', example: 'block' },
  policy: { label: 'Policy', example: 'Its whole name' },
  tenant: { label: 'Tenant' },
  policyResult: { label: 'Result of the policy', options: RESULTS },
  actorId: { label: 'Actor', example: 'The name of a key' },
  onBehalfOf: { label: 'On behalf of', example: 'The id of a user' },
  namespace: { label: 'Namespace' },
  entityType: { label: 'Entity type', example: 'decision' },
  entityId: { label: 'Entity id' },
  from: { label: 'From (local time)', isTime: true },
  to: { label: 'Before (local time)', isTime: true },
};

const NAMES = Object.keys(FILTERS) as Name[];
const USUAL = NAMES.slice(0, 4);

function collect(read: (name: Name) => string | null | undefined): Record<string, string> {
  return Object.fromEntries(NAMES.map((name) => [name, read(name)]).filter(([, value]) => value));
}

export const filterIn = (address: URLSearchParams): FilterQuery =>
  collect((name) => address.get(name));

export function describeFilter(filter: FilterQuery): string {
  return Object.entries(filter)
    .map(([name, value]) => `${name} ${value}`)
    .join(', ');
}

/** As a `datetime-local` field writes it. */
function localTime(time = ''): string {
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return '';
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

interface FiltersProps {
  readonly applied: FilterQuery;
  readonly onSearch: (filter: Record<string, string>) => void;
}

export function Filters({ applied, onSearch }: FiltersProps): VNode {
  const [edits, setEdits] = useState<FilterQuery>({});
  const [isExpanded, setExpanded] = useState(false);
  const showsAll = isExpanded || NAMES.some((name) => applied[name] && !USUAL.includes(name));
  useLayoutEffect(() => setEdits({}), [JSON.stringify(applied)]);
  const wanted = (name: Name): string | undefined => {
    const edit = edits[name]?.trim();
    // A year that no date has goes as typed, and the node says what is wrong with it.
    if (edit && FILTERS[name].isTime) return new Date(edit).toJSON() ?? edit;
    return edit ?? applied[name];
  };
  const field = (name: Name): VNode => {
    const { label, example, isTime, options } = FILTERS[name];
    return (
      <Field
        key={name}
        label={label}
        type={isTime && 'datetime-local'}
        placeholder={example}
        options={options}
        value={edits[name] ?? (isTime ? localTime(applied[name]) : (applied[name] ?? ''))}
        onChange={(value) => setEdits((before) => ({ ...before, [name]: value }))}
      />
    );
  };
  return (
    <Form class="audit-filters" onSubmit={() => onSearch(collect(wanted))}>
      {(showsAll ? NAMES : USUAL).map(field)}
      <div class="row">
        <Button kind="primary" type="submit">
          Search
        </Button>
        {!showsAll && (
          <Button kind="quiet" label="More filters" onClick={() => setExpanded(true)}>
            More
          </Button>
        )}
        {Object.keys(applied).length > 0 && (
          <Button
            kind="quiet"
            icon="close"
            label="Clear the filters"
            onClick={() => onSearch({})}
          />
        )}
      </div>
    </Form>
  );
}
