import { parseFieldPath } from '../../base/field-path.ts';
import { usesFixed } from '../notifications/liquid/fixed.ts';
import { childrenOf, type Expression } from '../policy/expression.ts';
import { usesExtensions } from '../policy/expression-extensions.ts';
import { usesNewAlertSettings } from '../schema/alerts.ts';
import { usesNewPiiOptions } from '../schema/pii.ts';
import { conditionsOf } from './conditions.ts';
import type { CompiledPolicy, SnapshotContent, SnapshotFormat } from './snapshot.ts';
import { documentListsOf } from './snapshot-documents.ts';

/** A node that reads only format 1 does not have these, and would take them for absent. */
const VARIABLES_OF_FORMAT_2: readonly unknown[] = ['tool', 'model', 'sessionId'];

function readsNewVariable(node: Expression): boolean {
  if (node.kind !== 'field' && node.kind !== 'fieldTest')
    return childrenOf(node).some(readsNewVariable);
  return VARIABLES_OF_FORMAT_2.includes(node.path[0]);
}

function hasNewFields({ messageExpression, exceptions, check }: CompiledPolicy): boolean {
  const fields = check && 'fields' in check ? (check.fields ?? []) : [];
  return (
    messageExpression !== undefined ||
    exceptions !== undefined ||
    fields.some((field) => VARIABLES_OF_FORMAT_2.includes(parseFieldPath(field)?.[0]))
  );
}

function needsFormat3({ mcpServers, modelProviders, apiKeys, policies }: SnapshotContent): boolean {
  return (
    Boolean(mcpServers || modelProviders) ||
    apiKeys.some(({ context }) => context) ||
    policies.some(({ check }) => check?.type === 'pii' && usesNewPiiOptions(check))
  );
}

/** One test for each feature that a node of format 3 would ignore or misread. */
const FEATURES_OF_FORMAT_4: readonly ((content: SnapshotContent) => boolean)[] = [
  ({ apis }) => apis.some(({ cors, versions }) => cors || versions.some(({ headers }) => headers)),
  ({ apis }) => apis.some(({ versions }) => versions.some(({ finalSlash }) => finalSlash)),
  ({ policies }) => policies.some(({ check }) => check?.type === 'oauth' && check.requireTokenType),
  ({ settings }) => usesNewAlertSettings(settings.alerts),
  ({ policies }) => policies.some(({ action }) => action.type === 'delay'),
  ({ providers }) =>
    providers.some((one) => 'channels' in one || ('smtp' in one && one.smtp?.ehloName)),
  ({ templates, workflows }) => usesFixed([templates, workflows]),
  ({ validators }) => validators.some(({ maxInput }) => maxInput !== undefined),
];

function needsFormat4(content: SnapshotContent): boolean {
  return FEATURES_OF_FORMAT_4.some((isUsedIn) => isUsedIn(content));
}

/** The lowest format that can hold the content. A node refuses a format that it does not know. */
export function formatOf(content: SnapshotContent): SnapshotFormat {
  if (needsFormat4(content)) return 4;
  if (needsFormat3(content)) return 3;
  const needsFormat2 =
    Boolean(content.variables || content.schemas || content.exceptions) ||
    content.policies.some(hasNewFields) ||
    documentListsOf(content).some(({ kind, documents }) =>
      documents.some((document) =>
        conditionsOf(kind, document).some(
          ({ condition: { lowered } }) => readsNewVariable(lowered) || usesExtensions(lowered),
        ),
      ),
    );
  return needsFormat2 ? 2 : 1;
}
