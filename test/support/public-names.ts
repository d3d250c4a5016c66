// Every name that a user's program, document or dashboard can depend on, as lines of text.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { ERROR_CODES } from '../../src/base/errors.ts';
import { createProgram } from '../../src/cli/program.ts';
import { DIAGNOSTIC_CODES } from '../../src/model/diagnostic.ts';
import { CONDITION_DEFINITIONS } from '../../src/model/schema/condition.ts';
import { DOCUMENT_SCHEMAS } from '../../src/model/schema/documents.ts';
import { REPOSITORY } from './cli.ts';
import { policy } from './project.ts';
import { startServer } from './server.ts';

const read = (path) => readFileSync(join(REPOSITORY, path), 'utf8');

/** The fields of a JSON Schema and their fixed values, as `a.b[].c` and `a.type=x`. */
export function fieldsOf(schema, path) {
  if (!schema || typeof schema !== 'object') return [];
  if (schema.$ref) return [`${path} is ${schema.$ref.split('/').at(-1)}`];
  const values = schema.enum ?? ('const' in schema ? [schema.const] : []);
  const branches = [...(schema.anyOf ?? []), ...(schema.oneOf ?? []), ...(schema.allOf ?? [])];
  const tag = Object.values(schema.if?.properties ?? {})[0]?.const;
  return [
    ...values.map((value) => `${path}=${value}`),
    ...Object.entries(schema.properties ?? {}).flatMap(([name, field]) => [
      `${path}.${name}`,
      ...fieldsOf(field, `${path}.${name}`),
    ]),
    ...fieldsOf(schema.items, `${path}[]`),
    ...fieldsOf(schema.additionalProperties, `${path}.*`),
    ...fieldsOf(schema.then, tag ? `${path}(${tag})` : path),
    ...[schema.else, ...branches].flatMap((branch) => fieldsOf(branch, path)),
  ];
}

function exportedBy(declarations) {
  const lists = [...declarations.matchAll(/^export (?:type )?\{([^}]*)\}/gm)];
  const listed = lists.flatMap(([, list]) => list.match(/\w+(?=\s*(,|$))/g) ?? []);
  const declared = declarations.match(
    /(?<=^export (declare )?[a-z]+ )(?!class|const|function)\w+/gm,
  );
  return [...listed, ...(declared ?? [])];
}

function exportNames() {
  const modules = Object.entries(JSON.parse(read('package.json')).exports).flatMap(
    ([path, { types }]) =>
      types ? exportedBy(read(types)).map((name) => `${path.replace('.', 'bylaw')} ${name}`) : [],
  );
  const schemas = readdirSync(join(REPOSITORY, 'schemas')).map((file) => `bylaw/schemas/${file}`);
  return [...modules, ...schemas];
}

function commandNames(command = createProgram(), parent = []) {
  const path = [...parent, command.name()];
  const flags = command.options.flatMap(({ long, short, argChoices = [], envVar }) =>
    [long, short, envVar, ...argChoices.map((choice) => `${long}=${choice}`)].filter(Boolean),
  );
  const places = command.registeredArguments.map((argument) => argument.name().toUpperCase());
  return [
    path.join(' '),
    ...[...places, ...flags].map((word) => [...path, word].join(' ')),
    ...command.commands.flatMap((child) => commandNames(child, path)),
  ];
}

/** Those of the environment that no flag stands for are named only where they are read. */
function variableNames() {
  const sources = readdirSync(join(REPOSITORY, 'src'), { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => read(`src/${file}`));
  return sources.flatMap((text) => text.match(/\bBYLAW_[A-Z_]+/g) ?? []);
}

function operationNames(route, { operationId, parameters = [], requestBody, responses }) {
  const fieldsIn = (message, label) =>
    fieldsOf(message?.content?.['application/json']?.schema, `${route} ${label}`);
  return [
    `${route} ${operationId}`,
    ...parameters.flatMap(({ in: place, name, schema }) => [
      `${route} ${place}.${name}`,
      ...fieldsOf(schema, `${route} ${place}.${name}`),
    ]),
    ...fieldsIn(requestBody, 'body'),
    ...Object.entries(responses).flatMap(([status, response]) =>
      status.startsWith('2') ? fieldsIn(response, status) : [],
    ),
  ];
}

async function routeNames() {
  const { paths, components } = (await (await startServer([policy('a')])).get('/openapi.json'))
    .body;
  const shapes = Object.entries(components.schemas).flatMap(([name, one]) => fieldsOf(one, name));
  const routes = Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).flatMap(([method, operation]) =>
      operationNames(`${method.toUpperCase()} ${path}`, operation),
    ),
  );
  return [...routes, ...shapes];
}

async function metricNames() {
  const { body } = await (await startServer([policy('a')])).get('/metrics?format=json');
  return body.metrics.map(({ name, type }) => `${name} ${type}`);
}

function documentNames() {
  const schemas = Object.entries({ ...DOCUMENT_SCHEMAS, ...CONDITION_DEFINITIONS });
  return schemas.flatMap(([name, schema]) => fieldsOf(schema, name));
}

function codeNames() {
  const errors = Object.entries(ERROR_CODES).map(
    ([code, { httpStatus, exitStatus }]) => `${code} HTTP ${httpStatus}, exit ${exitStatus}`,
  );
  return [...errors, ...Object.keys(DIAGNOSTIC_CODES)];
}

function actionNames() {
  const action = parse(read('action.yml'));
  return ['inputs', 'outputs'].flatMap((part) =>
    Object.keys(action[part]).map((name) => `${part}.${name}`),
  );
}

export const PUBLIC_NAMES = {
  action: actionNames,
  codes: codeNames,
  commands: () => [...commandNames(), ...variableNames()],
  documents: documentNames,
  exports: exportNames,
  metrics: metricNames,
  routes: routeNames,
};
