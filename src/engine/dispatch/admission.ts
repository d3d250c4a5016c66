import { invalidField } from '../../base/errors.ts';
import { orderedId } from '../../base/ordered-id.ts';
import { quote, suggest } from '../../base/text.ts';
import { formatTimestamp, parseTimestamp } from '../../base/timestamp.ts';
import { checkAttachments } from '../../model/notifications/attachments.ts';
import type { DispatchAction } from '../../model/notifications/dispatch.ts';
import { readDispatchRequest } from '../../model/notifications/dispatch-request.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { validationError } from '../../model/validation/validate.ts';

export type AdmitDispatch = (request: unknown, timeMs: number) => DispatchAction;

const namesOf = (documents: readonly { name: string }[]): Set<string> =>
  new Set(documents.map(({ name }) => name));

export function linkAdmission(content: SnapshotContent): AdmitDispatch {
  const [providers, templates] = [namesOf(content.providers), namesOf(content.templates)];
  return (sent, timeMs) => {
    const action = readAction(sent, timeMs);
    assertKnown('provider', action.provider, providers);
    if (action.template !== undefined) assertKnown('template', action.template, templates);
    checkAttachments(action.attachments, content.settings.limits);
    return action;
  };
}

/** The part of admission that no snapshot has a say in. */
export function readAction(sent: unknown, timeMs: number): DispatchAction {
  const { request, problems } = readDispatchRequest(sent);
  if (problems.length > 0) throw validationError(problems);
  const { id = orderedId(timeMs), metadata = {}, attachments = [], createdAt = '' } = request;
  // Fields added to a spread copy would cost V8 a new shape on every call.
  return Object.assign({}, request, {
    id,
    metadata,
    attachments: attachments.map((one) => ({ id: one.filename, name: one.filename, ...one })),
    createdAt: formatTimestamp(parseTimestamp(createdAt) ?? timeMs),
  });
}

function assertKnown(field: string, name: string, names: ReadonlySet<string>): void {
  if (names.has(name)) return;
  const help = suggest(name, names, 'add it to the project');
  const cause = `there is no ${field} named ${quote(name)} (${help})`;
  throw invalidField(field, cause);
}
