import { BylawError } from '../../../base/errors.ts';
import { describeNodeError, forEachNode } from '../each-node.ts';
import { FLEET_LIMITS } from '../limits.ts';
import { type ReportedNode, type ReportedPage, readFleetPage } from '../node-answers.ts';
import { fetchNodeJson } from '../node-client.ts';

export interface SurveyedNode extends ReportedNode {
  /** Why it could not list the nodes that share its database. */
  readonly listError?: string;
}

export interface Survey {
  /** One for each process, however many addresses lead to it. */
  readonly nodes: readonly SurveyedNode[];
  readonly unanswered: readonly { readonly url: string; readonly reason: string }[];
}

type FetchPage = (limit: number, cursor?: string) => Promise<ReportedPage>;

async function readAllPages(fetchPage: FetchPage, first: ReportedPage): Promise<ReportedNode[]> {
  const nodes: ReportedNode[] = [];
  let page = first;
  for (let pages = 0; pages <= FLEET_LIMITS.pages; pages++) {
    if (page.databaseError !== null) throw new BylawError('NODE_ERROR', page.databaseError);
    for (const node of page.items) nodes.push(node);
    if (page.next === null) return nodes;
    page = await fetchPage(FLEET_LIMITS.pageNodes, page.next);
  }
  throw new BylawError(
    'NODE_ERROR',
    `the list is longer than the limit of ${FLEET_LIMITS.pages} pages`,
  );
}

/** Asks every address about itself, and about the nodes on its database. */
export async function surveyNodes(
  urls: readonly string[],
  token: string | undefined,
  { askMs, surveyMs }: { readonly askMs: number; readonly surveyMs: number } = FLEET_LIMITS,
): Promise<Survey> {
  const listed = new Map<string, SurveyedNode>();
  const asked = new Map<string, SurveyedNode>();
  const unanswered: { url: string; reason: string }[] = [];
  const endsAt = performance.now() + surveyMs;

  async function visit(url: string): Promise<void> {
    const leftMs = Math.floor(endsAt - performance.now());
    if (leftMs <= 0) throw new BylawError('NODE_ERROR', 'the time ran out before it was asked');
    const signal = AbortSignal.timeout(Math.min(askMs, leftMs));
    const fetchPage: FetchPage = async (limit, cursor) => {
      const call = { token, signal, query: { limit: String(limit), cursor } };
      return readFleetPage(await fetchNodeJson(url, '/v1/fleet', call, FLEET_LIMITS.answerBytes));
    };
    // The first page is short, or a thousand nodes on one database would each list all the others.
    const first = await fetchPage(1);
    const { self } = first;
    if (!asked.has(self.instance)) asked.set(self.instance, self);
    if (first.databaseError === null && listed.has(self.instance)) return;
    try {
      for (const node of await readAllPages(fetchPage, first)) listed.set(node.instance, node);
    } catch (error) {
      asked.set(self.instance, { ...self, listError: describeNodeError(error) });
    }
  }

  await forEachNode(urls, (url) =>
    visit(url).catch((error: unknown) =>
      unanswered.push({ url, reason: describeNodeError(error) }),
    ),
  );
  // What a node says itself is newer than its heartbeat.
  return { nodes: [...new Map([...listed, ...asked]).values()], unanswered };
}
