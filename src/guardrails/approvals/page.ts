import { createHash } from 'node:crypto';
import { stringifyExactJson } from '../../base/exact-json.ts';
import type { Json } from '../../base/json.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import type { Approval } from '../../model/guardrails/approval.ts';
import { APPROVAL_LIMITS } from './limits.ts';

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 -apple-system, "Segoe UI", Roboto, "Liberation Sans", sans-serif;
  --canvas: #f6f7f9; --surface: #fff; --line: #b4bbc7; --text: #171b24; --muted: #586174; --accent: #3b4fd0; --bad: #b3212d }
@media (prefers-color-scheme: dark) { :root {
  --canvas: #0e1116; --surface: #161a22; --line: #4c5566; --text: #e7eaf0; --muted: #9ba5b7; --accent: #9aa8ff; --bad: #ff949a } }
body { margin: 0; padding: 1rem; background: var(--canvas); color: var(--text) }
header, main { box-sizing: border-box; max-width: 44rem; margin: 0 auto }
header { padding: .5rem 0; color: var(--muted); font-weight: 600 }
main { padding: 1.25rem; border: 1px solid var(--line); border-radius: 10px; background: var(--surface) }
h1 { margin: 0; font-size: 1.5rem }
h2 { margin: 0; font-size: 1rem }
h2, form { margin-top: 1.25rem; padding-top: 1rem; border-top: 1px solid var(--line) }
dl { display: grid; grid-template-columns: min(9rem, 30%) minmax(0, 1fr); gap: .4rem 1rem; margin: .75rem 0 0; overflow-wrap: anywhere }
dt { color: var(--muted) }
dd { margin: 0; white-space: pre-wrap }
textarea, button { border: 1px solid var(--line); border-radius: 6px; background: none; color: inherit; font: inherit }
textarea { display: block; box-sizing: border-box; width: 100%; margin: .25rem 0 1rem; padding: .5rem }
button { padding: .6rem 1.5rem; margin-right: .5rem; font-weight: 600; cursor: pointer }
[value=approve] { border-color: transparent; background: var(--accent); color: var(--surface) }
[value=reject] { color: var(--bad) }
`;

const STYLE_HASH = createHash('sha256').update(STYLE).digest('base64');

/** The URL is the credential, so the page must not be sent as a referrer, cached or framed. */
export const PAGE_HEADERS: Readonly<Record<string, string>> = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': `default-src 'none'; style-src 'sha256-${STYLE_HASH}'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'`,
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'x-robots-tag': 'noindex',
};

const FORM = `<form method="post">
<label>Comment (optional)
<textarea name="comment" rows="3" maxlength="${APPROVAL_LIMITS.commentCharacters}"></textarea></label>
<button name="decision" value="approve">Approve</button>
<button name="decision" value="reject">Reject</button>
</form>`;

/** Controls, direction marks and tag characters would hide or reorder what is being approved. */
const INVISIBLE = /(?![\n\r\t\u200c\u200d])[\p{Cc}\p{Cf}]/gu;

function escapeHtml(text: string): string {
  return text
    .replace(INVISIBLE, (one) => `\\u{${one.codePointAt(0)?.toString(16)}}`)
    .replace(/[&<>"']/g, (one) => `&#${one.charCodeAt(0)};`);
}

function renderDocument(title: string, body: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Bylaw</title>
<style>${STYLE}</style>
<header>Bylaw</header>
<main>
<h1>${title}</h1>
${body}
</main>
</html>
`;
}

function definitionList(entries: readonly (readonly [string, Json | undefined])[]): string {
  const rows = entries.flatMap(([name, value]) => {
    if (value === undefined) return [];
    const text = typeof value === 'string' ? value : stringifyExactJson(value, undefined, 2);
    return [`<dt>${escapeHtml(name)}</dt><dd>${escapeHtml(text)}</dd>`];
  });
  return `<dl>${rows.join('\n')}</dl>`;
}

function nameOf({ id, onBehalfOf }: Actor): string {
  return onBehalfOf ? `${id}, which says it acts for ${onBehalfOf.id}` : id;
}

const readableTime = (time: string): string => `${time.slice(0, 19).replace('T', ' ')} UTC`;

function pendingPage(approval: Approval): string {
  const { request, violations = [] } = approval;
  const reasons = violations.map(
    ({ policy, message, reason }) =>
      [String(policy), [message, reason].filter(Boolean).join('\n')] as const,
  );
  const facts = definitionList([
    ['Asked by', nameOf(approval.requestedBy)],
    ['Tenant', approval.tenant],
    ['Asked at', readableTime(approval.createdAt)],
    ['Expires at', readableTime(approval.expiresAt)],
  ]);
  const why = definitionList(
    reasons.length > 0 ? reasons : [['Policies', approval.policies.join(', ')]],
  );
  const what = request
    ? definitionList(Object.entries(request))
    : '<p>It was not kept: Settings stores no payloads, and the node has no encryption key.</p>';
  return renderDocument(
    'Approval needed',
    `${facts}<h2>Why</h2>${why}<h2>Request</h2>${what}${FORM}`,
  );
}

const FINAL_TITLES = { approved: 'Approved', rejected: 'Rejected', expired: 'Expired' } as const;

/** The page shows the request only while the approval is pending. */
export function approvalPage(approval: Approval, wasTooLate = false): string {
  if (approval.status === 'pending') return pendingPage(approval);
  const note = wasTooLate
    ? 'It had already ended, so your choice changed nothing.'
    : 'It is final.';
  const facts = definitionList([
    ['Approval', approval.id],
    ['At', readableTime(approval.decidedAt ?? approval.expiresAt)],
  ]);
  return renderDocument(FINAL_TITLES[approval.status], `<p>${note}</p>${facts}`);
}

export function problemPage(cause: string): string {
  return renderDocument('This did not work', `<p>${escapeHtml(cause)}</p>`);
}
