import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { AuditRecordField as RecordField } from '../../../evidence/merkle.ts';
import type { FilterQuery } from '../../../runtime/audit/read/filters.ts';
import { type Query, send } from '../../api/client.ts';
import { useAction } from '../../api/use-data.ts';
import { Button, Checkbox, Dialog, Failure, Field, Form, Notice } from '../../ui/index.ts';
import { describeFilter } from './filters.tsx';

const FORMATS = [
  ['json', 'Evidence bundle (JSON)'],
  ['jsonl', 'JSON Lines'],
  ['csv', 'CSV'],
] as const;

/** At first, what happened and when is disclosed, but not to whom or with what. */
const DISCLOSED: Readonly<Record<RecordField, boolean>> = {
  id: true,
  timestamp: true,
  action: true,
  outcome: true,
  entityType: false,
  entityId: false,
  tenant: false,
  namespace: false,
  actorId: false,
  actorType: false,
  onBehalfOf: false,
  payload: false,
};

const FIELDS = Object.keys(DISCLOSED) as RecordField[];
const SAVING_MS = 60_000;

/** A plain link could carry the key only in its address, so the file is fetched, then saved. */
async function download(name: string, query: Query, signal: AbortSignal): Promise<void> {
  const response = await send('GET', '/v1/audit/export', { query, signal });
  const file = await response.blob().catch(() => {
    throw new Error('the export was cut off, so nothing was saved; see the log of the node');
  });
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), SAVING_MS);
}

interface ExportProps {
  readonly filter: FilterQuery;
  readonly onClose: () => void;
}

export function ExportDialog({ filter, onClose }: ExportProps): VNode {
  const [format, setFormat] = useState('json');
  const [shown, setShown] = useState<typeof DISCLOSED>();
  const [saved, setSaved] = useState<string>();
  const closing = useMemo(() => new AbortController(), []);
  useEffect(() => () => closing.abort(), []);
  const { run, busy, error } = useAction(async () => {
    setSaved(undefined);
    const disclose = shown && FIELDS.filter((field) => shown[field]).join();
    // An empty list is left out of the query, which would disclose everything.
    if (disclose === '') throw new Error('choose at least one field to disclose');
    const name = `bylaw-audit.${format}`;
    await download(name, { ...filter, format, disclose }, closing.signal);
    setSaved(name);
  });
  const scope = describeFilter(filter);
  const hint =
    format === 'csv'
      ? 'For a spreadsheet. It is not signed, and cannot be verified.'
      : 'Signed, so that “bylaw audit verify” can check it without a server.';
  return (
    <Dialog title="Export the trail" onClose={onClose}>
      <Form onSubmit={run}>
        <p class="prose">
          {scope ? `The records with ${scope}` : 'Every record that your key may read'}, archives
          included.
        </p>
        <Field label="Format" options={FORMATS} value={format} onChange={setFormat} hint={hint} />
        <Checkbox checked={Boolean(shown)} onChange={(on) => setShown(on ? DISCLOSED : undefined)}>
          Disclose only some fields
        </Checkbox>
        {shown && (
          <fieldset class="grid audit-disclosure" aria-label="Fields to disclose">
            {FIELDS.map((field) => (
              <Checkbox
                key={field}
                checked={shown[field]}
                onChange={(on) => setShown({ ...shown, [field]: on })}
              >
                <code>{field}</code>
              </Checkbox>
            ))}
          </fieldset>
        )}
        <Failure error={error} title="Could not export" />
        {saved && <Notice tone="good" title={`Downloaded ${saved}`} />}
        <div class="row end">
          <Button kind="primary" type="submit" icon="download" busy={busy}>
            Download
          </Button>
        </div>
      </Form>
    </Dialog>
  );
}
