import { extname } from 'node:path';
import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import { parseDisclose } from '../../evidence/disclosure.ts';
import { EXPORT_CONTENT_TYPES, type ExportFormat } from '../../evidence/export.ts';
import { closesSummary } from '../../evidence/summary.ts';
import { callNode } from '../../runtime/fleet/node-client.ts';
import { progressLine } from '../output/progress-line.ts';
import { streamOutput } from '../output/streamed-output.ts';
import { printProgress } from '../output/terminal.ts';

/** The other flags are passed on as the query. */
export type ExportFlags = Readonly<Record<string, string | undefined>> & {
  readonly node: string;
  readonly format?: ExportFormat;
};

const TAIL_BYTES = 1024;

const mediaType = (header: string): string => header.replace(/\s*;.*/, '').toLowerCase();

const sizeText = (bytes: number): string =>
  bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} KB` : `${(bytes / 1e6).toFixed(1)} MB`;

function formatFor(out = ''): ExportFormat {
  const ending = extname(out).slice(1).toLowerCase();
  return ending === 'csv' || ending === 'jsonl' ? ending : 'json';
}

export async function exportTrail({ node, out, ...flags }: ExportFlags): Promise<void> {
  const format = flags.format ?? formatFor(out);
  if (flags.disclose !== undefined) parseDisclose(flags.disclose);
  const progress = progressLine();
  let bytes = 0;
  async function* download(): AsyncGenerator<Buffer> {
    const call = { token: process.env.BYLAW_TOKEN, query: { ...flags, format } };
    const answer = await callNode(node, '/v1/audit/export', call);
    let tail = Buffer.alloc(0);
    for await (const chunk of answer.chunks) {
      if (mediaType(answer.contentType) !== mediaType(EXPORT_CONTENT_TYPES[format])) {
        const message = `the answer is ${quote(answer.contentType)}, not a ${format} export`;
        throw new BylawError('NODE_ERROR', message, { help: 'check that --node is a Bylaw node' });
      }
      bytes += chunk.length;
      tail = Buffer.concat([tail, chunk.subarray(-TAIL_BYTES)]).subarray(-TAIL_BYTES);
      progress.update(() => `exporting: ${sizeText(bytes)}`);
      yield chunk;
    }
    // A proxy may pass on a broken answer as one that ended well.
    const end = tail.toString();
    if (format === 'csv' ? end.endsWith('\r\n') : closesSummary(end)) return;
    throw new BylawError('NODE_ERROR', `the export broke off after ${sizeText(bytes)}`);
  }
  await streamOutput(out, download()).finally(progress.clear);
  printProgress(`exported ${sizeText(bytes)}${out && out !== '-' ? ` to ${out}` : ''}`);
}
