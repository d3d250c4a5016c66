import { describeCaseFailure } from './describe-failure.ts';
import type { CaseResult, TestReport } from './run-tests.ts';

/** XML 1.0 cannot carry most control characters, even as references. */
function escapeXml(text: string): string {
  return text
    .replace(/(?![\t\n])[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, '\uFFFD')
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function attributes(values: Record<string, string | number>): string {
  return Object.entries(values)
    .map(([name, value]) => `${name}="${escapeXml(String(value))}"`)
    .join(' ');
}

function counts(name: string, cases: readonly CaseResult[]): string {
  return attributes({
    name,
    tests: cases.length,
    failures: cases.filter((one) => !one.passed).length,
  });
}

function toTestCase({ test, name, file, line, failure }: CaseResult): string {
  const start = `    <testcase ${attributes({ classname: test, name, file, line })}`;
  if (!failure) return `${start}/>`;
  const summary = attributes({ message: failure.messages.join('; ') });
  const details = escapeXml(describeCaseFailure(failure).join('\n'));
  return `${start}>\n      <failure ${summary}>${details}</failure>\n    </testcase>`;
}

export function toJunit({ cases }: TestReport): string {
  const suites = new Map<string, CaseResult[]>(cases.map(({ test }) => [test, []]));
  for (const result of cases) suites.get(result.test)?.push(result);
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${counts('bylaw', cases)}>`,
    ...[...suites].flatMap(([name, results]) => [
      `  <testsuite ${counts(name, results)}>`,
      ...results.map(toTestCase),
      '  </testsuite>',
    ]),
    '</testsuites>',
  ].join('\n');
}
