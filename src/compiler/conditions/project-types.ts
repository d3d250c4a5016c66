import type { Json } from '../../base/json.ts';
import { quote, suggest } from '../../base/text.ts';
import { typeOfShape } from '../../cel/check/shapes.ts';
import { type CelType, DYN } from '../../cel/check/types.ts';
import {
  compileCondition,
  declaredVariables,
  type ProjectVariable,
  type VariableResolver,
} from '../../cel/compile.ts';
import type { Problem } from '../../model/diagnostic.ts';
import { sharedVariables } from '../../model/policy/entry-points.ts';
import { type Expression, formatVariable } from '../../model/policy/expression.ts';
import { groupBySubject, type SchemaSubject, subjectOf } from '../../model/policy/json-schema.ts';
import {
  type JsonShape,
  mergeShapes,
  shapeOfSchema,
  shapeOfValue,
  unionOfShapes,
  withKeysOf,
} from '../../model/policy/json-shape.ts';
import type { VariableTypes } from '../../model/policy/variables.ts';
import type { EntryPoint, Phase } from '../../model/schema/policy.ts';
import type { Described } from '../../model/schema/request-schema.ts';
import type { ProjectVariables } from '../../model/snapshot/project-variables.ts';
import type {
  CompiledPolicy,
  CompiledRequestSchema,
  CompiledVariable,
} from '../../model/snapshot/snapshot.ts';
import type { Declared } from '../finding.ts';
import { notesOn, writtenSource } from './conditions.ts';
import { fixedValues } from './fixed-values.ts';

/** The types that a condition is checked with. */
export interface TypeScope {
  readonly variables: VariableTypes;
  readonly resolver: VariableResolver;
}

/** Where a condition runs. */
export interface Setting {
  readonly appliesTo: readonly EntryPoint[];
  readonly phase: Phase;
}

export interface TypedDocuments {
  readonly declared: ReadonlyMap<string, Declared<CompiledVariable>>;
  readonly variables: ProjectVariables;
  /** The variables that have no cycle or long chain below them. */
  readonly typeable: ReadonlySet<string>;
  /** Some Variable could not be read, so a name that seems unknown may be its name. */
  readonly hasNamelessVariable: boolean;
  readonly schemas: readonly CompiledRequestSchema[];
  readonly policies: readonly CompiledPolicy[];
}

const UNTYPED: ProjectVariable = { type: DYN, unguarded: [] };

/** One subject of each kind, for the place in a request that such schemas describe. */
const SUBJECT_KINDS: readonly ((name: string) => Described)[] = [
  () => 'metadata',
  (tool) => ({ tool }),
  (actionType) => ({ actionType }),
];

/** What a project's Schemas and Variables say about the types in its conditions. */
export class ProjectTypes {
  readonly #documents: TypedDocuments;
  readonly #schemas: ReadonlyMap<string, readonly CompiledRequestSchema[]>;
  readonly #modifying: readonly CompiledPolicy[];
  readonly #scopes = new Map<string, TypeScope>();
  readonly #valueTypes = new Map<string, ProjectVariable>();
  /** A variable is typed in several scopes, and each of its mistakes is reported once. */
  readonly #reported = new Set<string>();

  constructor(documents: TypedDocuments) {
    this.#documents = documents;
    this.#schemas = groupBySubject(documents.schemas);
    this.#modifying = documents.policies.filter(({ action }) => action.type === 'modify');
  }

  get hasSchemas(): boolean {
    return this.#schemas.size > 0;
  }

  /** `premises` are the conditions that hold by then, which may fix the tool or the action type. */
  scopeOf(setting: Setting, premises: readonly Expression[]): TypeScope {
    const described = SUBJECT_KINDS.map((describe) =>
      this.#describedBy(describe, setting, premises),
    );
    const key = JSON.stringify([setting.appliesTo, setting.phase, described]);
    let scope = this.#scopes.get(key);
    if (!scope) {
      const variables = sharedVariables(setting.appliesTo, setting.phase);
      const typeOf = described.reduce(
        (inner, subjects) => this.#withShape(inner, subjects, setting),
        declaredVariables(variables).typeOf,
      );
      scope = this.scopeWith(variables, typeOf);
      this.#scopes.set(key, scope);
    }
    return scope;
  }

  /** For a condition that no Schema applies to. */
  scopeWith(variables: VariableTypes, typeOf = declaredVariables(variables).typeOf): TypeScope {
    const typed = new Map<string, ProjectVariable | Problem>();
    const resolver: VariableResolver = {
      names: () => Object.keys(variables),
      typeOf,
      projectVariable: (name) => {
        if (!typed.has(name)) typed.set(name, this.#typeVariable(name, resolver));
        return typed.get(name) as ProjectVariable | Problem;
      },
    };
    return { variables, resolver };
  }

  /** The subjects of one kind that a request can have here. Empty unless each has a schema. */
  #describedBy(
    describe: (name: string) => Described,
    { appliesTo }: Setting,
    premises: readonly Expression[],
  ): Described[] {
    const { entry, selector } = subjectOf(describe(''));
    if (!this.hasSchemas || !appliesTo.includes(entry)) return [];
    const names = selector ? fixedValues(premises, selector.path, this.#documents.variables) : [''];
    const subjects = [...(names ?? [])].sort().map(describe);
    return subjects.every((one) => this.#schemas.has(JSON.stringify(one))) ? subjects : [];
  }

  #withShape(
    typeOf: VariableResolver['typeOf'],
    subjects: readonly Described[],
    { appliesTo, phase }: Setting,
  ): VariableResolver['typeOf'] {
    const [first] = subjects;
    if (!first) return typeOf;
    const isCheckedFirst = phase === 'pre' && appliesTo.length === 1;
    const shapes = subjects.map((subject) =>
      (this.#schemas.get(JSON.stringify(subject)) ?? [])
        .map(({ schema, action }) => shapeOfSchema(schema, isCheckedFirst && action === 'block'))
        .reduce(mergeShapes, { kinds: ['map'] }),
    );
    const subject = subjectOf(first);
    const shape = this.#setsOf(subject).reduce<JsonShape>(
      (declared, set) => withKeysOf(set, declared),
      unionOfShapes(shapes) as JsonShape,
    );
    const [variable = '', field] = subject.path;
    const outer = typeOf(variable);
    if (!outer) return typeOf;
    const type: CelType = field
      ? { ...outer, fields: new Map(outer.fields).set(field, typeOfShape(shape)) }
      : typeOfShape(shape);
    return (name) => (name === variable ? type : typeOf(name));
  }

  /** What `modify` policies merge into the described value. None can change a tool's arguments. */
  #setsOf({ entry, path }: SchemaSubject): Json[] {
    return this.#modifying.flatMap(({ appliesTo, action }) => {
      if (action.type !== 'modify' || !appliesTo.includes(entry) || path[0] === 'tool') return [];
      return [(entry === 'dispatch' ? action.set : action.set?.metadata) ?? {}];
    });
  }

  #typeVariable(name: string, resolver: VariableResolver): ProjectVariable | Problem {
    const { declared, typeable, hasNamelessVariable } = this.#documents;
    const variable = declared.get(name);
    if (!variable)
      return hasNamelessVariable ? UNTYPED : unknownVariable(name, [...declared.keys()]);
    const { value, expression } = variable.compiled;
    if (value !== undefined) {
      const known = this.#valueTypes.get(name) ?? {
        type: typeOfShape(shapeOfValue(value)),
        unguarded: [],
        definitions: this.#documents.variables,
      };
      this.#valueTypes.set(name, known);
      return known;
    }
    if (!expression || !typeable.has(name) || notesOn(expression)?.hasError) return UNTYPED;
    const source = String(writtenSource(variable.input.value, ['expression'], expression));
    const { type = DYN, problems, unguardedReads } = compileCondition(source, resolver, 'any');
    // A name that only another entry point has is the fault of the place that reads the variable.
    const misplaced = problems.find(isMisplaced);
    if (misplaced) {
      const message = `the variable ${quote(name)} cannot be used here: ${misplaced.message}`;
      return {
        code: 'unknown-variable',
        message,
        help: 'use it only on entry points, and in phases, that have all it reads',
      };
    }
    for (const { start, end, ...problem } of problems) {
      const key = JSON.stringify([name, start, problem.message]);
      if (!this.#reported.has(key))
        variable.input.report({ ...problem, path: ['expression'], span: { start, end } });
      this.#reported.add(key);
    }
    return problems.length > 0 ? UNTYPED : { type, unguarded: unguardedReads };
  }
}

const NO_SUCH_VARIABLE = 'there is no Variable named';

/** The first pass knew the names of every entry point, so such a name is not misspelt. */
function isMisplaced({ code, message }: Problem): boolean {
  return code === 'unknown-variable' && !message.startsWith(NO_SUCH_VARIABLE);
}

function unknownVariable(name: string, names: readonly string[]): Problem {
  // `variables.big-list` is a subtraction.
  const dashed = names.find((one) => one.startsWith(`${name}-`) || one.startsWith(`${name}.`));
  const joined = names.find((one) => one.startsWith(`${name}_`));
  const otherwise = joined ? `did you mean ${quote(joined)}?` : 'add a document of kind Variable';
  const help = dashed
    ? `CEL ends a name at ${quote(dashed.charAt(name.length))}: write ${formatVariable(dashed)}, or name it with underscores`
    : suggest(name, names, otherwise);
  return { code: 'unknown-variable', message: `${NO_SUCH_VARIABLE} ${quote(name)}`, help };
}
