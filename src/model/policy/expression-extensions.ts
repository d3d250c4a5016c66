import { childrenOf, type Expression } from './expression.ts';

const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

// What the first release can run. These lists describe that release, so they never change.

const FUNCTIONS =
  words(`+ - * / % size dyn type bool int uint double string bytes timestamp duration
  optional.none optional.of optional.ofNonZeroValue hasValue value or orValue
  contains startsWith endsWith matches charAt indexOf lastIndexOf substring replace split join
  trim reverse lowerAscii upperAscii strings.quote format
  getFullYear getMonth getDate getDayOfMonth getDayOfWeek getDayOfYear
  getHours getMinutes getSeconds getMilliseconds`);

const MACROS = words('all exists exists_one filter map');

const TYPES = words(`null_type bool int uint double string bytes list map type optional_type
  google.protobuf.Timestamp google.protobuf.Duration`);

const KINDS = words(`literal int uint bytes type list map field local index optionalIndex has
  and or not conditional fault compare call macro fieldTest`);

/** Whether the expression holds anything that a node of the first release cannot run. */
export function usesExtensions(node: Expression): boolean {
  if (!KINDS.has(node.kind)) return true;
  if (node.kind === 'call' && !FUNCTIONS.has(node.name)) return true;
  if (node.kind === 'macro' && !MACROS.has(node.name)) return true;
  if (node.kind === 'type' && !TYPES.has(node.value)) return true;
  return childrenOf(node).some(usesExtensions);
}
