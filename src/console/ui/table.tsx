import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Button } from './controls.tsx';
import { count } from './text.tsx';

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => ComponentChildren;
  /** For numbers and buttons. */
  readonly alignEnd?: boolean;
}

interface TableProps<Row> {
  readonly label: string;
  readonly columns: readonly Column<Row>[];
  readonly rows: readonly Row[];
  readonly rowKey: (row: Row) => string | number;
  /** How many rows "Show more" adds. */
  readonly step?: number;
  /** How many are drawn at first, if that is another number. */
  readonly first?: number;
  /** For a name and a few figures: tighter, and still a table on a narrow screen. */
  readonly isCompact?: boolean;
}

/** On a narrow screen each row becomes a list of labelled values. */
export function Table<Row>(props: TableProps<Row>): VNode {
  const { label, columns, rows, rowKey, step = 100, first = step } = props;
  const [shown, setShown] = useState(first);
  return (
    <div class={props.isCompact ? 'table compact' : 'table'}>
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ title, alignEnd }) => (
              <th key={title} scope="col" class={alignEnd ? 'end' : undefined}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.slice(0, shown).map((row) => (
            <tr key={rowKey(row)}>
              {columns.map(({ title, cell, alignEnd }) => (
                <td key={title} data-title={title} class={alignEnd ? 'end' : undefined}>
                  <div>{cell(row)}</div>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {rows.length > shown && (
        <footer class="row spread">
          <span class="muted">
            {count(shown)} of {count(rows.length)}
          </span>
          <Button onClick={() => setShown(shown + step)}>Show more</Button>
        </footer>
      )}
    </div>
  );
}
