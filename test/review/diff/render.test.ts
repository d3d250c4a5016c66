import { marked } from 'marked';
import { expect, it } from 'vitest';
import { renderDiffMarkdown } from '../../../src/review/diff/render-markdown.ts';
import { renderDiffText } from '../../../src/review/diff/render-text.ts';
import {
  markdownBlock,
  markdownCellCode,
  markdownText,
} from '../../../src/review/output/markdown.ts';
import { diffOf } from '../../support/diff.ts';
import { policy } from '../../support/project.ts';

const HOSTILE =
  '\n::error::x ##[error] @everyone `` \\| <img src=x> [a](http://b.c) www.d.e \x1b[2J';
const cap = (limit, fields = {}) => policy('cap', { when: `cost > ${limit}.0`, ...fields });

it('leads with the verdict, and shows no recorded content', async () => {
  const calls = [0, 2, 3, 9].map((cost) => ({ cost, input: 'confidential' }));
  const report = await diffOf([cap(1)], [cap(5)], calls);
  const markdown = renderDiffMarkdown(report);
  expect(markdown.split('\n')[0]).toBe(
    '**This change lets through 2 of 4 recorded calls, all because of `cap`.**',
  );
  expect(markdown).toContain('| block → allow | 2 recorded | `cap` | `line 2`, `line 3` |');
  expect(markdown + renderDiffText(report)).not.toContain('confidential');
});

it('does not call a change harmless that nothing was tried on', async () => {
  expect(renderDiffText(await diffOf([cap(1)], [cap(5)]))).toMatch(
    /^This change has 1 risk, and was not tried on any request\./,
  );
});

it('draws the arrows that came and went', async () => {
  const others = [policy('a'), policy('b')];
  const [before, after] = ['a', 'b'].map((one) => [...others, cap(1, { prerequisites: [one] })]);
  const markdown = renderDiffMarkdown(await diffOf(before, after));
  expect(markdown).toMatch(/```mermaid\n[^`]*p0 -\.->\|removed\| p1[^`]*p2 -->\|all_passed\| p1/);
});

it("keeps users' text as text", async () => {
  const denying = (tool) => [
    policy('tools', { message: tool, check: { type: 'tools', deny: [tool] } }),
  ];
  const report = await diffOf(denying(HOSTILE), denying('other'));
  const markdown = renderDiffMarkdown(report);
  for (const output of [markdown, renderDiffText(report), markdownBlock(HOSTILE)]) {
    expect(output).toContain('everyone');
    expect(output).not.toMatch(/^\s*::|##\[/m);
    expect(output).not.toContain('\x1b');
  }
  const html = marked.parse(markdown);
  expect(html).not.toMatch(/<img|<a |@everyone/);
  expect(html).toMatch(/<td>[^\n]*check\.deny[^\n]*message[^\n]*other<\/code><\/td>/);
});

it.each(['# a', '- a', '1. a', '> a', '*a* _b_ ~~c~~', 'a@b.co', '`a`', '&amp;', '---', 'a\\|b'])(
  'shows %s as it is',
  (text) => {
    const shown = (html) =>
      html
        .replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))
        .replaceAll('\u200B', '')
        .replaceAll('&gt;', '>')
        .replaceAll('&amp;', '&')
        .trim();
    expect(shown(marked.parse(markdownText(text)))).toBe(`<p>${text}</p>`);
    expect(marked.lexer(`|a|b|\n|-|-|\n|${markdownCellCode(text)}|end|`)[0].rows[0][1].text).toBe(
      'end',
    );
  },
);

it('fits 2,000 changes in any budget, and keeps the rare risk in view', async () => {
  const small = await diffOf([cap(1), policy('zz')], [cap(2)]);
  const [common, rare] = small.changes;
  const many = Array.from({ length: 2000 }, (_, at) => ({ ...common, name: `p${at}` }));
  const report = { ...small, changes: [...many, rare] };
  const markdown = renderDiffMarkdown(report);
  expect(Buffer.byteLength(markdown)).toBeLessThanOrEqual(65_536);
  expect(markdown).toMatch(/Left out: 1,\d+ changes/);
  expect(markdown.split('<details>')[0]).toContain('`zz` is removed');
  for (const size of [0, 40, 200, 1000, 9000]) {
    const [characters, bytes] = [
      { characters: size, bytes: 1e6 },
      { characters: 1e6, bytes: size },
    ].map((budget) => renderDiffMarkdown(report, budget));
    expect(Math.max(characters.length, Buffer.byteLength(bytes))).toBeLessThanOrEqual(size);
  }
});
