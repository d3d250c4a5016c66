import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { inRepository, manifestOf, PEERS } from './prerequisites.mjs';

export const progress = (text) => console.error(text);

export const whole = (value) => Math.round(value).toLocaleString('en-US');

/** Three significant digits, and every digit before the point. */
export const figure = (value) => (value >= 100 ? whole(value) : value.toPrecision(3));

/** `milliseconds` has two times for each text: that of 1 MB, and that of 256 KB. */
export function growthTable(texts, heading, milliseconds) {
  const growths = texts.map((_, at) => milliseconds[2 * at] / milliseconds[2 * at + 1]);
  const [least, most] = [Math.min(...growths), Math.max(...growths)].map(figure);
  return {
    caption: `Each text of 1 MB takes ${least} to ${most} times as long as 256 KB of it:`,
    columns: ['Text', heading],
    rows: texts.map((text, at) => [text, figure(milliseconds[2 * at])]),
  };
}

function formatTable({ caption, columns, rows }) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  const isNumeric = (index) => rows.every((row) => /^[\d,.]+$/.test(row[index]));
  const rule = columns.map((_, index) => (isNumeric(index) ? '---:' : '---'));
  const table = [columns, rule, ...rows].map(line).join('\n');
  return caption ? `${caption}\n\n${table}` : table;
}

function describeMachine() {
  const versions = [
    `Node ${process.versions.node}`,
    `Bylaw ${manifestOf('.').version}`,
    `Fastify ${manifestOf('node_modules/fastify').version}`,
  ];
  const memory = `${whole(totalmem() / 2 ** 30)} GiB`;
  const hardware = `${cpus()[0].model.trim()}, ${availableParallelism()} cores, ${memory}, Linux`;
  return `Measured on ${hardware}. ${versions.join(', ')}.`;
}

export function formatResult({ tables, peers = [] }) {
  const versions = peers.map((name) => `\`${name}\` ${PEERS[name]}`);
  const against = peers.length > 0 ? [`Against ${versions.join(', ')}.`] : [];
  return [...tables.map(formatTable), ...against, describeMachine()].join('\n\n');
}

/** Replaces what stands between the markers of that name. A page with none gets a new section. */
export function replaceBlock(path, marker, title, figures) {
  const file = inRepository(path);
  const page = readFileSync(file, 'utf8');
  const [open, close] = [`<!-- ${marker} -->`, `<!-- /${marker} -->`];
  const [start, end] = [page.indexOf(open), page.indexOf(close)];
  // A page may name the machine once, above its first block. Figures from another keep their own line.
  const machine = `\n\n${describeMachine()}`;
  const isStated = page.split('<!-- ')[0].includes(machine);
  const block = `${open}\n\n${isStated ? figures.replace(machine, '') : figures}\n\n`;
  if (start === -1 && end === -1) writeFileSync(file, `${page}\n## ${title}\n\n${block}${close}\n`);
  else if (start !== -1 && start < end) {
    writeFileSync(file, page.slice(0, start) + block + page.slice(end));
  } else throw new Error(`${path} needs ${open} and then ${close}`);
}
