// One file to the test runner, so that they all share one browser.
import './browser/shell.ts';
import './browser/failures.ts';
import './browser/policies.ts';
import './browser/playground.ts';
import './browser/operations.ts';
import './browser/search.ts';
import './browser/insights.ts';
import { afterAll } from 'vitest';
import { closeBrowser } from '../support/browser.ts';

afterAll(closeBrowser);
