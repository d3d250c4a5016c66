export { BylawError, type ErrorCode } from './base/errors.ts';
export { evaluateExpression } from './cel/evaluate.ts';
export {
  type CompileResult,
  type Counters,
  compileProject,
  createEngine,
  createMemoryCounters,
  type DecideOptions,
  type Engine,
  type EngineOptions,
  loadSnapshot,
  type Ruling,
  type Snapshot,
} from './library.ts';
export type { Diagnostic } from './model/diagnostic.ts';
export type { DispatchRequest } from './model/notifications/dispatch-request.ts';
export type { Decision } from './model/policy/decision.ts';
export type { EnforceRequest } from './model/policy/request.ts';
