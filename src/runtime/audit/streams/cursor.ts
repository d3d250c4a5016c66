import { BylawError } from '../../../base/errors.ts';
import { quote } from '../../../base/text.ts';
import { STREAM_LIMITS } from './limits.ts';

/** What a reader has been sent. It is the id of an event, and means the same on every node. */
export interface StreamCursor {
  /** Tells one database from another. */
  readonly feedId: string;
  /** Everything in the feed after this is still to be sent. */
  readonly position: number;
  /** How many matching records up to `position` are still to be sent first. */
  readonly tail: number;
}

const CURSOR = /^([\da-f]{8})-(\d{1,15})(?:-(\d{1,4}))?$/;

export function formatCursor({ feedId, position, tail }: StreamCursor): string {
  return tail === 0 ? `${feedId}-${position}` : `${feedId}-${position}-${tail}`;
}

export function parseCursor(text: string): StreamCursor {
  const [, feedId, position, tail = '0'] = CURSOR.exec(text) ?? [];
  if (feedId !== undefined && Number(tail) <= STREAM_LIMITS.tail) {
    return { feedId, position: Number(position), tail: Number(tail) };
  }
  const cause = `${quote(text)} is not the id of an event`;
  throw new BylawError('VALIDATION_ERROR', cause, {
    help: 'give the "id:" line of the last event, not the id inside its record',
    fields: { lastEventId: cause },
  });
}

export function cannotResume(cause: string): BylawError {
  return new BylawError('CURSOR_EXPIRED', `the stream cannot resume: ${cause}`, {
    help: 'open it with no Last-Event-ID, and read what was missed from GET /v1/audit',
  });
}
