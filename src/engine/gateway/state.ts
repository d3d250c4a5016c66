// The gateway's part of the engine: subscriptions, routes and scopes, and HTTP messages as policies
// read and change them. It does no I/O. entry-points/gateway.ts runs each phase on this state.

import { setOwn } from '../../base/json.ts';
import type {
  CacheInstruction,
  DirectAnswer,
  GatewayCall,
  HeaderChanges,
} from '../../model/gateway/gateway.ts';
import { gatewaySideOf } from '../../model/policy/policy-reads.ts';
import type { Ports } from '../ports.ts';
import { type EvaluationOptions, RequestState } from '../request-state.ts';
import { type BodyContent, NO_CONTENT } from './content.ts';
import type { GatewayVariables, HttpMessage } from './variables.ts';

export const SIDES = ['request', 'response'] as const;
export type Side = (typeof SIDES)[number];

/** What the phases of one exchange have in common. */
export interface ExchangeContext {
  readonly id: string;
  readonly snapshot: string;
  readonly timeMs: number;
  readonly call: GatewayCall;
  readonly ports: Ports;
  readonly options: EvaluationOptions | undefined;
}

const NO_REQUEST = Object.freeze({});

/** One phase of an exchange. */
export class GatewayState extends RequestState<GatewayVariables> {
  readonly opening: ExchangeContext;
  readonly contents: Record<Side, BodyContent> = { request: NO_CONTENT, response: NO_CONTENT };
  headerChanges: HeaderChanges | undefined;
  changedText: string | undefined;
  answered: DirectAnswer | undefined;
  cacheMiss: CacheInstruction | undefined;

  constructor(opening: ExchangeContext, variables: GatewayVariables) {
    const { id, timeMs, ports, options } = opening;
    super({ id, timeMs, request: NO_REQUEST, variables }, ports, options);
    this.opening = opening;
  }

  get side(): Side {
    return gatewaySideOf(this.variables.phase);
  }

  changeHeaders(changes: HeaderChanges): void {
    const headers = { ...this.variables[this.side]?.headers };
    for (const [name, value] of Object.entries(changes)) {
      if (value === null) delete headers[name];
      else setOwn(headers, name, value);
    }
    this.headerChanges = { ...this.headerChanges, ...changes };
    this.#changeMessage({ headers });
  }

  changeBody(content: BodyContent): void {
    this.contents[this.side] = content;
    this.changedText = content.text;
    this.#changeMessage({ body: content.value });
  }

  #changeMessage(changes: Partial<HttpMessage>): void {
    this.change({ [this.side]: { ...this.variables[this.side], ...changes } });
  }
}

/** For checks and actions that run on the gateway. */
export function asGatewayState(state: RequestState): GatewayState {
  if (state instanceof GatewayState) return state;
  throw new TypeError('this runs only on the gateway entry point');
}
