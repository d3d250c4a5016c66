import { compileCondition, declaredVariables } from '../../src/cel/compile.ts';
import { CelError } from '../../src/cel/error.ts';
import { Frame } from '../../src/cel/frame.ts';
import { Linker } from '../../src/cel/link.ts';
import { ENFORCE_VARIABLES } from '../../src/model/policy/variables.ts';

export const compile = (source) => compileCondition(source, declaredVariables(ENFORCE_VARIABLES));

export function frameOf(request = {}) {
  const texts = { input: '', output: '', agentId: '', agentName: '', environment: '', orgId: '' };
  const rest = { now: 1_767_225_600n, phase: 'pre', metadata: {}, tools: [], cost: 0 };
  return new Frame({ ...texts, ...rest, ...request });
}

/** Compiles and links a condition, by way of JSON as a snapshot does. */
export function link(source, linker = new Linker()) {
  const { lowered, problems } = compile(source);
  if (!lowered) throw new Error(`${source}: ${problems[0].message}`);
  return linker.condition(JSON.parse(JSON.stringify(lowered)));
}

/** The condition's result, or the message of its fault. */
export function decide(source, request = {}) {
  const result = link(source)(frameOf(request));
  return result instanceof CelError ? result.message : result;
}
