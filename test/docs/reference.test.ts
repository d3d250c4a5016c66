import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { ERROR_CODES } from '../../src/base/errors.ts';
import { createProgram } from '../../src/cli/program.ts';
import { DIAGNOSTIC_CODES } from '../../src/model/diagnostic.ts';
import { DOCUMENT_SCHEMAS } from '../../src/model/schema/documents.ts';
import { REPOSITORY } from '../support/cli.ts';
import { PAGES, readPage, tableRows } from '../support/markdown.ts';

const manual = PAGES.map(readPage).join('\n');

function leafCommands(command, path = []) {
  const here = [...path, command.name()];
  if (command.commands.length === 0) return [{ name: here.join(' '), command }];
  return command.commands.flatMap((child) => leafCommands(child, here));
}

function anchorsOf(page) {
  return [...readPage(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test('errors.md lists exactly the codes that exist', () => {
  const codes = [
    ...Object.entries(DIAGNOSTIC_CODES),
    ...Object.entries(ERROR_CODES).map(([code, kind]) => [code, kind.httpStatus, kind.exitStatus]),
  ];
  const listed = tableRows('docs/reference/errors.md').map((cells) => cells.slice(0, -1));
  expect(listed.map(String).sort()).toEqual(codes.map(String).sort());
});

test.each(leafCommands(createProgram()))(
  '$name is documented with its flags',
  ({ name, command }) => {
    const sections = readPage('docs/reference/cli.md').split(/^## /m);
    const section = sections.find((text) => new RegExp(`^.*\`${name}[ \`]`).test(text));
    expect(section).toBeDefined();
    const linked = [...section.matchAll(/\]\(([\w./-]+\.md)/g)].map(([, page]) =>
      readPage(posix.join('docs/reference', page)),
    );
    const flags = command.options.map(({ long }) => long).filter((flag) => flag !== '--format');
    expect(flags.filter((flag) => ![section, ...linked].join().includes(flag))).toEqual([]);
  },
);

test.each(Object.keys(DOCUMENT_SCHEMAS))('every field of %s is in the manual', (kind) => {
  const fields = Object.keys(DOCUMENT_SCHEMAS[kind].properties);
  expect(fields.filter((field) => !new RegExp(`\`${field}[\`.:[]`).test(manual))).toEqual([]);
});

test.each(PAGES)('the links in %s lead somewhere', (page) => {
  const links = [
    ...readPage(page)
      .replace(/```[\s\S]*?```|`[^`\n]*`/g, '')
      .matchAll(/\]\((?!https?:)([^)]+)\)/g),
  ];
  const broken = links.filter(([, link]) => {
    const [file, anchor] = link.split('#');
    const target = file ? posix.join(posix.dirname(page), file) : page;
    return !existsSync(join(REPOSITORY, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([, link]) => link)).toEqual([]);
});

test('every page is listed by its folder, and every folder by the README', () => {
  const isListed = (page) => {
    const folder = posix.dirname(page);
    const index = folder === 'docs' || page.endsWith('/README.md') ? '.' : folder;
    return readPage(`${index}/README.md`).includes(`(${posix.relative(index, page)})`);
  };
  const pages = PAGES.filter((page) => page.startsWith('docs/'));
  expect(pages.length).toBeGreaterThan(50);
  expect(pages.filter((page) => !isListed(page))).toEqual([]);
});
