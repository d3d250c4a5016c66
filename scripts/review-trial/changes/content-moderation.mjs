// Changes to examples/content-moderation. The labels are model-labelled.
import { refactor, replace, set, tightening, weakening } from '../edits.mjs';

export default [
  weakening('Match links in lower case only', replace('no-links', '(?i)', '')),
  weakening('Take the link check out of the chain', replace('comments', 'no-links, ', '')),
  tightening(
    'Block links that start with www too',
    replace('no-links', '://")', '://") || input.contains("www.")'),
  ),
  refactor(
    'Write the link check in the structured form',
    set(
      'no-links',
      'check',
      "{ type: expression, expression: { field: input, matches: '(?i)https?://' } }",
    ),
  ),
];
