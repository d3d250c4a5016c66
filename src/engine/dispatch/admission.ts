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
    const { request, problems } = readDispatchRequest(sent);
    if (problems.length > 0) throw validationError(problems);
    const { id = orderedId(timeMs), metadata = {}, attachments = [], createdAt = '' } = request;
    assertKnown('provider', request.provider, providers);
    if (request.template !== undefined) assertKnown('template', request.template, templates);
    const files = attachments.map((one) => ({ id: one.filename, name: one.filename, ...one }));
    checkAttachments(files, content.settings.limits);
    // Fields added to a spread copy would cost V8 a new shape on every call.
    return Object.assign({}, request, {
      id,
      metadata,
      attachments: files,
      createdAt: formatTimestamp(parseTimestamp(createdAt) ?? timeMs),
    });
  };
}

function assertKnown(field: string, name: string, names: ReadonlySet<string>): void {
  if (names.has(name)) return;
  const help = suggest(name, names, 'add it to the project');
  const cause = `there is no ${field} named ${quote(name)} (${help})`;
  throw invalidField(field, cause);
}
