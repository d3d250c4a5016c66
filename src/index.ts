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
export type { Decision } from './model/decision.ts';
export type { Diagnostic } from './model/diagnostic.ts';
export type { DispatchRequest } from './model/dispatch-request.ts';
export { BylawError, type ErrorCode } from './model/errors.ts';
export type { EnforceRequest } from './model/request.ts';
