// A `messageExpression` can transform what it reads, so no search could find a hidden value in its
// text. Where it reads anything hidden, the policy's plain `message` is stored instead.

import { isObject } from '../../../base/json.ts';
import type { Violation } from '../../../model/policy/decision.ts';
import { SCHEMA_PREFIX, subjectOf, TOOL_NAME } from '../../../model/policy/json-schema.ts';
import type { FieldPath } from '../../../model/policy/reads.ts';
import { variablesOf } from '../../../model/snapshot/project-variables.ts';
import type {
  CompiledPolicy,
  CompiledRequestSchema,
  SnapshotContent,
} from '../../../model/snapshot/snapshot.ts';
import { Redaction } from './redaction.ts';

/** Whether a record hides any of what expressions read at this path. */
export type HidesPath = (path: FieldPath) => boolean;

/** A message that can depend on the request. */
interface ComputedMessage {
  readonly reads: readonly FieldPath[];
  /** The message without anything that came from the request. */
  readonly plain: (message: string) => string;
}

interface Violated {
  readonly violations: Violation[];
  readonly shadow?: Violation[] | undefined;
}

/** Every record has these. */
const NEVER_HIDDEN = ['now', 'phase'];
const FIELD_SEPARATOR = /[\s.[\]]/;

const messagesByContent = new WeakMap<object, Map<string, ComputedMessage>>();

function policyMessage(
  { message, messageExpression }: CompiledPolicy,
  content: SnapshotContent,
): ComputedMessage | undefined {
  if (!messageExpression) return undefined;
  const reads = variablesOf(content)
    .readsOf(messageExpression.lowered)
    .map(({ path }) => path)
    .filter(([name = '']) => !NEVER_HIDDEN.includes(name));
  // `tools` also holds the name of the tool that is called.
  if (reads.some(([name]) => name === 'tools')) reads.push(TOOL_NAME);
  return { reads, plain: () => message };
}

function declaredKeysIn(schema: unknown): string[] {
  if (Array.isArray(schema)) return schema.flatMap(declaredKeysIn);
  if (!isObject(schema)) return [];
  const { properties, required } = schema;
  return [
    ...(isObject(properties) ? Object.keys(properties) : []),
    ...(Array.isArray(required) ? required.map(String) : []),
    ...Object.values(schema).flatMap(declaredKeysIn),
  ];
}

/** It starts with the path of a field, in which the caller chose any key that is not declared. */
function schemaMessage({ describes, schema }: CompiledRequestSchema): ComputedMessage {
  const { path } = subjectOf(describes);
  const keys = [...path, ...declaredKeysIn(schema)];
  const known = new Set(keys.flatMap((key) => key.split(FIELD_SEPARATOR)));
  const withoutOtherKeys = (field: string): string =>
    field.replace(/(?<=\.)[^.[\]]+/g, (key) => (known.has(key) ? key : '…'));
  return { reads: [path], plain: (message) => message.replace(/^\S+/, withoutOtherKeys) };
}

/** By the name that a violation has as its `policy`. */
function computedMessagesOf(content: SnapshotContent): ReadonlyMap<string, ComputedMessage> {
  const known = messagesByContent.get(content);
  if (known) return known;
  const messages = new Map<string, ComputedMessage>();
  for (const policy of content.policies) {
    const message = policyMessage(policy, content);
    if (message) messages.set(policy.name, message);
  }
  for (const schema of content.schemas ?? []) {
    messages.set(SCHEMA_PREFIX + schema.name, schemaMessage(schema));
  }
  messagesByContent.set(content, messages);
  return messages;
}

export function storableViolation(
  violation: Violation,
  content: SnapshotContent,
  hides: HidesPath,
): Violation {
  const computed = computedMessagesOf(content).get(violation.policy);
  if (!computed?.reads.some(hides)) return violation;
  return { ...violation, message: computed.plain(violation.message) };
}

/** The same object if none of its messages is computed. */
export function withStorableMessages<Found extends Violated>(
  found: Found,
  content: SnapshotContent,
  hides: HidesPath,
): Found {
  const { violations, shadow } = found;
  if (violations.length === 0 && !shadow) return found;
  const messages = computedMessagesOf(content);
  const isComputed = ({ policy }: Violation): boolean => messages.has(policy);
  if (!violations.some(isComputed) && !shadow?.some(isComputed)) return found;
  const storable = (one: Violation): Violation => storableViolation(one, content, hides);
  return {
    ...found,
    violations: violations.map(storable),
    ...(shadow && { shadow: shadow.map(storable) }),
  };
}

/** What the audit settings hide of a request. `versions` are it and what policies made of it. */
export function hiddenPathsOf(
  { settings }: SnapshotContent,
  versions: readonly unknown[],
): HidesPath {
  const { storePayload, redact } = settings.audit;
  let redaction: Redaction | undefined;
  return (path) => {
    if (!storePayload) return true;
    redaction ??= new Redaction(redact, versions);
    return versions.some((version) => redaction?.hidesAnyAt(version, path));
  };
}
