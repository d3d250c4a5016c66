import { taggedUnion } from '../validation/fields.ts';
import { CONDITION_DEFINITIONS } from './condition.ts';
import { DOCUMENT_SCHEMAS } from './documents.ts';

const ANY_DOCUMENT_SCHEMA_FILE = 'bylaw.json';

function toText(title: string, schema: object): string {
  const published = { $schema: 'http://json-schema.org/draft-07/schema#', title, ...schema };
  return `${JSON.stringify(published, null, 2)}\n`;
}

/** The files of `schemas/`, by name: one for each kind, and one that takes any document. */
export function publishedSchemas(): Map<string, string> {
  const files = new Map<string, string>();
  const variants: Record<string, (typeof DOCUMENT_SCHEMAS)[keyof typeof DOCUMENT_SCHEMAS]> = {};
  for (const [kind, schema] of Object.entries(DOCUMENT_SCHEMAS)) {
    const fileName = kind.replace(/(?<=.)[A-Z]/g, '-$&').toLowerCase();
    files.set(`${fileName}.json`, toText(`Bylaw ${kind}`, schema));
    variants[kind] = { ...schema, definitions: undefined };
  }
  const anyDocument = taggedUnion('kind', variants, 'What this document is.');
  const withDefinitions = { ...anyDocument, definitions: CONDITION_DEFINITIONS };
  files.set(ANY_DOCUMENT_SCHEMA_FILE, toText('Bylaw document', withDefinitions));
  return files;
}
