import { yieldToRequests } from '../../../base/event-loop.ts';
import type { Store } from '../../store/store.ts';
import { keepNamingPolicy } from '../read/policy-filter.ts';
import type { RecordKey } from '../read/rows.ts';
import type { StreamCursor } from './cursor.ts';
import { type Segment, segmentsBetween } from './feed.ts';
import { findKeys, inPages, loadPage } from './records.ts';
import type { StreamSelection } from './selection.ts';
import { findTail } from './tail.ts';

export interface FeedPage {
  readonly entries: readonly { readonly json: string; readonly position: number }[];
  /** The last position that this page covers, whether or not its record was selected. */
  readonly through: number;
}

const POSITIONS_PER_READ = 500;

const lastSequenceOf = (segment: Segment): number =>
  segment.first_sequence + segment.last_position - segment.first_position;

/** Reads the feed for all of a node's readers. Those that ask for the same page share one read. */
export class FeedPages {
  readonly #store: Store;
  readonly #sliceRecords: number;
  readonly #reading = new Map<string, Promise<FeedPage>>();

  constructor(store: Store, sliceRecords: number) {
    this.#store = store;
    this.#sliceRecords = sliceRecords;
  }

  after(selection: StreamSelection, position: number, head: number): Promise<FeedPage> {
    const key = JSON.stringify([selection, position]);
    const page =
      this.#reading.get(key) ??
      this.#read(selection, position, head).finally(() => this.#reading.delete(key));
    this.#reading.set(key, page);
    return page;
  }

  /** Each record comes with the number of tail records that follow it. */
  async *tail(
    selection: StreamSelection,
    cursor: StreamCursor,
    isWanted: () => boolean,
  ): AsyncGenerator<{ json: string; tail: number }[]> {
    const keys = await findTail(this.#store, selection, cursor, this.#sliceRecords, isWanted);
    const counted = keys.map((key, index) => ({ ...key, tail: keys.length - 1 - index }));
    for (const page of inPages(counted)) {
      await yieldToRequests();
      yield await loadPage(this.#store.db, selection, page);
    }
  }

  async #read(selection: StreamSelection, after: number, head: number): Promise<FeedPage> {
    await yieldToRequests();
    const upTo = Math.min(head, after + POSITIONS_PER_READ);
    const segments = await segmentsBetween(this.#store.db, after, upTo);
    const keys = [];
    for (const chainId of new Set(segments.map(({ chain_id }) => chain_id))) {
      const ofChain = segments.filter(({ chain_id }) => chain_id === chainId);
      keys.push(...(await this.#keysIn(selection, ofChain)));
    }
    const [page = []] = inPages(keys.sort((a, b) => a.position - b.position));
    const through =
      page.length < keys.length ? page.at(-1)?.position : segments.at(-1)?.last_position;
    return { entries: await loadPage(this.#store.db, selection, page), through: through ?? after };
  }

  /** The segments of one chain follow each other in it, so they are one range of sequences. */
  async #keysIn(
    selection: StreamSelection,
    segments: readonly Segment[],
  ): Promise<(RecordKey & { position: number })[]> {
    const [first, last] = [segments[0] as Segment, segments.at(-1) as Segment];
    const keys = await findKeys(this.#store.db, selection)
      .where('chain_id', '=', first.chain_id)
      .where('sequence', '>=', first.first_sequence)
      .where('sequence', '<=', lastSequenceOf(last))
      .execute();
    const { policy } = selection.filter;
    const kept = policy === undefined ? keys : await keepNamingPolicy(this.#store.db, policy, keys);
    return kept.map((key) => {
      const segment = segments.find((each) => key.sequence <= lastSequenceOf(each)) ?? last;
      return { ...key, position: segment.first_position + key.sequence - segment.first_sequence };
    });
  }
}
