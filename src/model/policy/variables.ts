/** `dyn` is any JSON value. */
export type NamedType =
  'string' | 'int' | 'double' | 'bool' | 'dyn' | 'list<string>' | 'list<dyn>' | 'map<string, dyn>';

/** It always has these fields, and no other. */
export interface ObjectType {
  readonly fields: VariableTypes;
}

export type VariableType = NamedType | ObjectType | { readonly items: ObjectType };
export interface VariableTypes {
  readonly [name: string]: VariableType;
}

function fieldsOf(type: VariableType | undefined): VariableTypes | undefined {
  return typeof type === 'object' && 'fields' in type ? type.fields : undefined;
}

export function nameOfType(type: VariableType): NamedType {
  if (typeof type === 'string') return type;
  return 'fields' in type ? 'map<string, dyn>' : 'list<dyn>';
}

/** How far a path leads through variables and the fields of objects. */
export interface Declaration {
  /** The number of steps that are declared. */
  readonly depth: number;
  /** Of the last of those. */
  readonly type: VariableType | undefined;
  /** The names that the next step could have had, if it is none of them. */
  readonly expected?: readonly string[];
}

export function declarationOf(variables: VariableTypes, path: readonly string[]): Declaration {
  let type: VariableType | undefined;
  let fields: VariableTypes | undefined = variables;
  for (const [depth, name] of path.entries()) {
    if (!fields) return { depth, type };
    if (!Object.hasOwn(fields, name)) return { depth, type, expected: Object.keys(fields) };
    type = fields[name];
    fields = fieldsOf(type);
  }
  return { depth: path.length, type };
}

/** A request spells `action.type` as `actionType`, so a condition may too. */
export function canonicalKey(parent: readonly string[], key: string): string {
  return key === 'actionType' && parent.length === 1 && parent[0] === 'action' ? 'type' : key;
}

/** What conditions can read on the `enforce` entry point. */
export const ENFORCE_VARIABLES = {
  now: 'int',
  phase: 'string',
  metadata: 'map<string, dyn>',
  input: 'string',
  output: 'string',
  agentId: 'string',
  agentName: 'string',
  environment: 'string',
  orgId: 'string',
  tools: 'list<string>',
  tool: { fields: { name: 'string', args: 'map<string, dyn>', server: 'string' } },
  model: 'string',
  sessionId: 'string',
  cost: 'double',
} as const satisfies VariableTypes;

const ATTACHMENT_TYPE = {
  fields: {
    id: 'string',
    name: 'string',
    filename: 'string',
    contentType: 'string',
    sizeBytes: 'double',
  },
} as const satisfies ObjectType;

export const ACTION_TYPE = {
  fields: {
    id: 'string',
    namespace: 'string',
    tenant: 'string',
    provider: 'string',
    type: 'string',
    dedupKey: 'string',
    template: 'string',
    payload: 'map<string, dyn>',
    metadata: 'map<string, dyn>',
    attachments: { items: ATTACHMENT_TYPE },
  },
} as const satisfies ObjectType;

/** What conditions can read on the `dispatch` entry point. */
export const DISPATCH_VARIABLES = {
  now: 'int',
  phase: 'string',
  metadata: 'map<string, dyn>',
  action: ACTION_TYPE,
} as const satisfies VariableTypes;

const MESSAGE_FIELDS = { headers: 'map<string, dyn>', body: 'dyn' } as const;

/** What conditions can read on the `gateway` entry point, in one phase or another. */
export const GATEWAY_VARIABLES = {
  now: 'int',
  phase: 'string',
  metadata: 'map<string, dyn>',
  consumer: { fields: { app: 'string', api: 'string', version: 'string', plan: 'string' } },
  request: {
    fields: { method: 'string', path: 'string', query: 'map<string, dyn>', ...MESSAGE_FIELDS },
  },
  response: { fields: { status: 'int', ...MESSAGE_FIELDS } },
  error: { fields: { code: 'string', message: 'string' } },
} as const satisfies VariableTypes;
