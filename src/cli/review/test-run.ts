import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../../base/errors.ts';
import { pluralize, printable } from '../../base/text.ts';
import { compileWithSources } from '../../compiler/compile-project.ts';
import { type Coverage, describeCoverageGap } from '../../review/tests/coverage.ts';
import { describeCaseFailure } from '../../review/tests/describe-failure.ts';
import { toJunit } from '../../review/tests/junit.ts';
import { runTests, type TestReport } from '../../review/tests/run-tests.ts';
import { projectFingerprint } from '../../runtime/snapshots/project-fingerprint.ts';
import { compileError, fromWorkingFolder, printDiagnostics } from '../compile.ts';
import { formatTable } from '../output/format-table.ts';
import {
  painterFor,
  printError,
  printJson,
  printProgress,
  printResult,
} from '../output/terminal.ts';

export interface TestOptions {
  readonly coverage?: boolean;
  readonly minCoverage?: number;
  readonly format: 'text' | 'json' | 'junit';
}

const WATCH_POLL_MS = 200;

/** Prints the report, and returns whether the tests and the coverage pass. */
export async function testOnce(dir: string, options: TestOptions): Promise<boolean> {
  const { project, diagnostics } = await compileWithSources(dir);
  printDiagnostics(diagnostics, dir, process.stderr);
  if (!project) throw compileError(diagnostics);
  const report = await runTests(project);
  const placed = { ...report, cases: fromWorkingFolder(report.cases, dir) };

  if (options.format === 'json') printJson(report);
  else if (options.format === 'junit') printResult(toJunit(placed));
  else printReport(placed);
  if (options.format !== 'json' && (options.coverage || options.minCoverage !== undefined)) {
    const print = options.format === 'text' ? printResult : printProgress;
    print(describeCoverage(report.coverage));
  }

  const { minCoverage = 0 } = options;
  if (report.cases.length === 0) {
    printError('the project has no tests', 'add a document with kind: Test under policies/');
  } else if (report.coverage.percent < minCoverage) {
    printError(
      `coverage is below ${minCoverage}%`,
      'add cases for the policies that are not covered',
    );
  } else {
    return report.failed === 0;
  }
  return false;
}

export async function testOnEveryChange(dir: string, options: TestOptions): Promise<never> {
  for (let tested: string | undefined; ; await delay(WATCH_POLL_MS)) {
    const fingerprint = await projectFingerprint(dir);
    if (fingerprint === tested) continue;
    tested = fingerprint;
    await testOnce(dir, options).catch((error: unknown) => printError(messageOf(error)));
    printProgress('Waiting for a change. Ctrl-C stops.\n');
  }
}

function printReport({ cases, passed, failed }: TestReport): void {
  const paint = painterFor(process.stdout);
  for (const { test, name, file, line, column, failure } of cases) {
    if (!failure) continue;
    const place = paint('bold', printable(`${file}:${line}:${column}`));
    printResult(`${place} ${paint('red', 'FAIL')} ${test}: ${printable(name)}`);
    printResult(`  ${printable(describeCaseFailure(failure).join('\n  '))}\n`);
  }
  printResult(paint(failed > 0 ? 'red' : 'green', `${passed} passed, ${failed} failed`));
}

function describeCoverage({ total, covered, percent, gaps }: Coverage): string {
  const summary = `Coverage: ${covered} of ${pluralize(total, 'policy', 'policies')} (${percent}%)`;
  const rows = gaps.map((gap) => ['', gap.policy, describeCoverageGap(gap)]);
  return rows.length > 0 ? `${summary}\n${formatTable(rows)}` : summary;
}
