import { BylawError } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import { quote, suggest } from '../../base/text.ts';
import type { CompiledTemplate } from '../schema/template.ts';
import { type DescribedAction, type DispatchAction, describeAction } from './dispatch.ts';
import { renderLiquid } from './liquid/render.ts';
import type { CompiledProvider } from './provider.ts';

/** The variables of a Template: the action, and each of its fields by itself. */
export const TEMPLATE_ROOTS = [
  'action',
  'id',
  'namespace',
  'tenant',
  'provider',
  'actionType',
  'payload',
  'metadata',
  'dedupKey',
  'template',
  'createdAt',
  'attachments',
  'attachmentsById',
] as const satisfies readonly (keyof DescribedAction | 'action' | 'attachmentsById')[];

/** A snapshot's content fits. */
interface TemplateSources {
  readonly templates: readonly CompiledTemplate[];
  readonly providers: readonly CompiledProvider[];
}

/** The payload, escaped for `action.provider`: the action's own if it names no template. */
export function renderTemplate(content: TemplateSources, action: DispatchAction): JsonObject {
  if (action.template === undefined) return action.payload;
  const { name, payload, replace } = findTemplate(content, action.template);
  const described = describeAction(action);
  const attachmentsById = Object.fromEntries(described.attachments.map((one) => [one.id, one]));
  return renderLiquid(
    payload,
    { ...described, action: described, attachmentsById },
    {
      what: `the Template ${quote(name)}`,
      to: content.providers.find((provider) => provider.name === action.provider),
      over: replace ? undefined : action.payload,
    },
  );
}

function findTemplate({ templates }: TemplateSources, name: string): CompiledTemplate {
  const found = templates.find((template) => template.name === name);
  if (found) return found;
  const names = templates.map((template) => template.name);
  throw new BylawError('VALIDATION_ERROR', `there is no Template named ${quote(name)}`, {
    help: suggest(name, names, 'add it to the project'),
    fields: { template: 'is not the name of a Template' },
  });
}
