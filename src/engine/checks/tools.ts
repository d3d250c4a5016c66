import { globMatcher } from '../../base/glob.ts';
import { agentCallOf } from '../entry-points/agent-call.ts';
import type { CheckLinker } from '../link-context.ts';

export const linkToolsCheck: CheckLinker<'tools'> = ({ allow, deny = [] }) => {
  const isDenied = globMatcher(deny);
  const isAllowed = allow ? globMatcher(allow) : () => true;
  const isForbidden = (tool: string): boolean => isDenied(tool) || !isAllowed(tool);
  return (state) => agentCallOf(state).tools.some(isForbidden);
};
