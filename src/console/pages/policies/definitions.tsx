// Lists the schemas, variables or exceptions. definition-kinds.tsx says how each is shown.

import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { getAll } from '../../api/client.ts';
import { useData } from '../../api/use-data.ts';
import {
  Card,
  type Column,
  Dialog,
  Empty,
  Field,
  Loaded,
  navigate,
  Table,
  useLocation,
} from '../../ui/index.ts';

export interface Definition {
  readonly name: string;
  readonly description?: string;
}

export interface DefinitionKind<Item extends Definition> {
  /** The parameter of the address that opens one. With an "s" it is the `kind`, and the route. */
  readonly noun: 'schema' | 'variable' | 'exception';
  readonly title: string;
  readonly purpose: string;
  readonly columns: readonly Column<Item>[];
  readonly detail: (item: Item) => ComponentChildren;
  readonly compare?: (one: Item, other: Item) => number;
}

interface DefinitionsProps<Item extends Definition> {
  readonly kind: DefinitionKind<Item>;
}

const REFRESH_MS = 30_000;
const FEW_ITEMS = 10;

export function Definitions<Item extends Definition>({
  kind,
  snapshot,
}: DefinitionsProps<Item> & { readonly snapshot: string | null }): VNode {
  const listed = useData(
    (signal) => getAll<Item>(`/v1/${kind.noun}s`, { signal }),
    [kind, snapshot],
    // Only an exception changes within one snapshot: it expires.
    kind.noun === 'exception' ? REFRESH_MS : undefined,
  );
  return (
    <Loaded data={listed} what={`the ${kind.noun}s`}>
      {(items) => <List kind={kind} items={kind.compare ? items.toSorted(kind.compare) : items} />}
    </Loaded>
  );
}

function List<Item extends Definition>({
  kind: { noun, title, purpose, columns, detail },
  items,
}: DefinitionsProps<Item> & { readonly items: readonly Item[] }): VNode {
  const [search, setSearch] = useState('');
  const opened = useLocation().query.get(noun);
  const onOpen = (name?: string): void => {
    const query = new URLSearchParams(name ? { [noun]: name } : { kind: `${noun}s` });
    navigate(`/policies?${query}`, { replace: true });
  };
  const wanted = search.trim().toLowerCase();
  const rows = items.filter((one) => !wanted || JSON.stringify(one).toLowerCase().includes(wanted));
  const item = items.find(({ name }) => name === opened);
  const nameColumn: Column<Item> = {
    title: 'Name',
    cell: ({ name }) => (
      <button type="button" class="link prose" onClick={() => onOpen(name)}>
        {name}
      </button>
    ),
  };
  return (
    <>
      <Card title={title} description={purpose}>
        {(items.length > FEW_ITEMS || search) && (
          <search class="toolbar">
            <Field label="Search" type="search" value={search} onChange={setSearch} />
          </search>
        )}
        {rows.length > 0 ? (
          <Table
            label={title}
            columns={[nameColumn, ...columns]}
            rows={rows}
            rowKey={({ name }) => name}
            step={50}
          />
        ) : items.length > 0 ? (
          <Empty icon="search" title={`No ${noun} matches`} />
        ) : (
          <Empty title={`No ${noun}s`}>
            Add a document of the kind <code>{title.slice(0, -1)}</code> under{' '}
            <code>policies/</code>.
          </Empty>
        )}
      </Card>
      {opened && (
        <Dialog side title={opened} onClose={() => onOpen()}>
          {item?.description && <p class="prose">{item.description}</p>}
          {item ? (
            detail(item)
          ) : (
            <Empty title={`The node runs no ${noun} of this name`}>
              A release may have renamed or removed it.
            </Empty>
          )}
        </Dialog>
      )}
    </>
  );
}
