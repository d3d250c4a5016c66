import { isAffected } from '../../model/policy/reads.ts';
import type { ProjectVariables } from '../../model/snapshot/project-variables.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import type { Declared, Report } from '../finding.ts';

const PLACEHOLDER = /\{\{\s*([^{}]+?)\s*\}\}|\$\{\s*([^{}]+?)\s*\}/g;
const MAX_HINT_LENGTH = 200;

/** A message is plain text, so what looks like a template in it would be shown as it is. */
export function warnOfPlaceholders(message: string | undefined, report: Report): void {
  const found = message?.includes('{') ? [...message.matchAll(PLACEHOLDER)] : [];
  const [first] = found;
  if (!message || !first) return;
  const format = JSON.stringify(message.replaceAll('%', '%%').replace(PLACEHOLDER, '%s'));
  const values = found.map(([, one, other]) => one ?? other).join(', ');
  const expression = `${format}.format([${values}])`;
  const example =
    expression.length <= MAX_HINT_LENGTH ? expression : '"It costs %s".format([cost])';
  report({
    code: 'placeholder-in-message',
    path: ['message'],
    span: { start: first.index, end: first.index + first[0].length },
    message: 'message is plain text, so this is not filled in',
    help: `write messageExpression: '${example.replaceAll("'", "''")}'`,
  });
}

/** A blocked answer must not reach the caller inside the message that says so. */
const ANSWERS = [['output'], ['response', 'body']];

export function checkMessageReads(
  { compiled: { messageExpression }, input }: Declared<CompiledPolicy>,
  variables: ProjectVariables,
): void {
  const reads = messageExpression ? variables.readsOf(messageExpression.lowered) : [];
  const answer = ANSWERS.find((path) =>
    reads.some((read) => isAffected({ path: read.path }, path)),
  );
  if (!answer) return;
  input.report({
    code: 'invalid-expression',
    path: ['messageExpression'],
    message: `a messageExpression cannot read ${answer.join('.')}`,
    help: 'the caller would get a part of an answer that was blocked; use other fields',
  });
}
