import { Type } from '@sinclair/typebox';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { BylawError, ERROR_CODES, invalidField } from '../../base/errors.ts';
import type { ApprovalDecision } from '../../guardrails/approvals/approvals.ts';
import { APPROVAL_LIMITS } from '../../guardrails/approvals/limits.ts';
import { verifyLink } from '../../guardrails/approvals/link.ts';
import { approvalPage, PAGE_HEADERS, problemPage } from '../../guardrails/approvals/page.ts';
import { findApproval } from '../../guardrails/approvals/queries.ts';
import { type ApprovalRow, approvalDetails } from '../../guardrails/approvals/rows.ts';
import { fields } from '../../model/validation/fields.ts';
import type { NodeServices } from '../services.ts';

type Request = FastifyRequest<{ Params: { id: string; signature: string } }>;

const PATH = '/approvals/:id/:signature';
const FORM_TYPE = 'application/x-www-form-urlencoded';
/** The longest comment, percent-encoded. */
const FORM_BYTES = 32 * 1024;
const LINK_HOLDER = { id: 'link', type: 'approval_link' };
const PAGE = {
  description: 'A page for people.',
  content: { 'text/html': { schema: Type.String() } },
};

const optionsFor = (operationId: string, summary: string) => ({
  schema: {
    operationId,
    summary,
    params: fields({ id: Type.String(), signature: Type.String() }),
    response: { 200: PAGE, 404: PAGE },
  },
  config: { public: true, signedLink: true } as const,
  bodyLimit: FORM_BYTES,
  // Mail and chat programs add parameters to links.
  validatorCompiler: () => () => true,
});

/** What a signed link opens. Previews follow links, so only the POST of its form decides. */
export function registerApprovalPage(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  const { approvals, cipher, clock } = services;
  const show = (row: ApprovalRow, wasTooLate = false): string =>
    approvalPage(approvalDetails(row, cipher, clock()), wasTooLate);
  const view = async (request: Request): Promise<string> =>
    show(await signedRow(services, request));
  const decide = async (request: Request, reply: FastifyReply): Promise<string> => {
    const { id } = await signedRow(services, request);
    try {
      return show(await approvals.decide(id, decisionIn(request.body)));
    } catch (error) {
      if (!(error instanceof BylawError) || error.code !== 'CONFLICT') throw error;
      reply.code(409);
      return show(await signedRow(services, request), true);
    }
  };
  // In a scope of its own, so that no other route takes forms.
  app.register(async (scope) => {
    scope.addContentTypeParser(FORM_TYPE, { parseAs: 'string' }, (_request, text, done) =>
      done(null, new URLSearchParams(String(text))),
    );
    scope.get(PATH, optionsFor('showApprovalPage', 'Show what a signed link is for'), asPage(view));
    scope.post(PATH, optionsFor('submitApprovalPage', 'Decide by a signed link'), asPage(decide));
  });
}

function asPage(render: (request: Request, reply: FastifyReply) => Promise<string>) {
  return async (request: FastifyRequest, reply: FastifyReply): Promise<string> => {
    const page = await render(request as Request, reply).catch((error: unknown) => {
      if (!(error instanceof BylawError)) throw error;
      const { httpStatus } = ERROR_CODES[error.code];
      reply.code(httpStatus);
      // The reader has no key, so the cause of an outage is not shown.
      return problemPage(httpStatus < 500 ? error.message : 'Bylaw cannot answer now. Try again.');
    });
    reply.headers(PAGE_HEADERS);
    return page;
  };
}

async function signedRow(
  { store, cipher }: NodeServices,
  { params }: Request,
): Promise<ApprovalRow> {
  const row = await findApproval(store, params.id);
  if (row && verifyLink(row, cipher, params.signature)) return row;
  throw new BylawError('NOT_FOUND', 'This link is not valid. Check that all of it was copied.');
}

function decisionIn(body: unknown): ApprovalDecision {
  const form = body instanceof URLSearchParams ? body : new URLSearchParams();
  const decision = form.getAll('decision').join();
  if (decision !== 'approve' && decision !== 'reject') {
    throw invalidField('decision', 'Use the Approve or the Reject button.');
  }
  const comment = form.get('comment')?.replaceAll('\r\n', '\n').trim() ?? '';
  if ([...comment].length > APPROVAL_LIMITS.commentCharacters) {
    const limit = APPROVAL_LIMITS.commentCharacters;
    throw invalidField('comment', `The comment is longer than the limit of ${limit} characters.`);
  }
  return { status: decision === 'approve' ? 'approved' : 'rejected', actor: LINK_HOLDER, comment };
}
