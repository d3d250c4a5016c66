import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, onTestFinished, test } from 'vitest';
import { findChromium } from './chromium.ts';
import { ADMIN_TOKEN } from './http.ts';

const UNWANTED_FEATURES = [
  // Each new window would load the address bar's own web pages, which cost more than the console.
  ...['WebUIOmniboxPopup', 'WebUIOmniboxAimPopup', 'PreloadTopChromeWebUI'],
  'SpareRendererForSitePerProcess',
  // This list replaces Playwright's, so what matters of that one is repeated.
  ...['AimEnabled', 'AvoidUnnecessaryBeforeUnloadCheckSync', 'DestroyProfileOnBrowserClose'],
  ...['HttpsUpgrades', 'LensOverlay', 'MediaRouter', 'NetworkTimeServiceQuerying'],
  ...['OptimizationHints', 'PaintHolding', 'PreconnectToSearch', 'Translate'],
];

const FLAGS = [
  `--disable-features=${UNWANTED_FEATURES.join()}`,
  '--disable-gpu',
  // Fewer processes to start.
  '--in-process-gpu',
  '--enable-features=NetworkServiceInProcess2',
  ...['--renderer-process-limit=1', '--process-per-site', '--disable-site-isolation-trials'],
  // No page lives long enough to repay optimising its script.
  '--js-flags=--no-opt --no-maglev',
  // The layout is the same, with fewer pixels to paint.
  '--force-device-scale-factor=0.5',
  '--disable-software-rasterizer',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

/** `test`, skipped when there is no browser. With `CI` set, a missing browser fails it instead. */
export const browserTest = test.skipIf(!findChromium() && !process.env.CI);

/** All tests share it, since a new page costs more than most of them do. */
let opening: ReturnType<typeof openPage> | undefined;

export async function closeBrowser() {
  await (await opening)?.browser.close();
  opening = undefined;
}

/**
 * Gives the Playwright page at /console + path, signed in with `key` (null for none). When the test
 * ends it fails on a request to another host, a key in a URL, a violation of the content security
 * policy or an uncaught error.
 */
export async function open(server, path = '', { key = ADMIN_TOKEN as string | null } = {}) {
  opening ??= openPage();
  const { page, addresses, faults } = await opening;
  onTestFinished(async () => {
    await page.unrouteAll({ behavior: 'ignoreErrors' });
    // Another test may get the same origin.
    await page.evaluate('sessionStorage.clear(), localStorage.clear()').catch(() => {});
    await page.goto('about:blank');
    const isAstray = (url) =>
      new URL(url).origin !== server.url ||
      [ADMIN_TOKEN, 'bylaw_'].some((one) => url.includes(one));
    const visited = addresses.splice(0).filter((url) => url !== 'about:blank');
    expect([...faults.splice(0), ...visited.filter(isAstray)]).toEqual([]);
  });
  if (key) onTestFinished(await signInOnce(page, key));
  await page.goto(`${server.url}/console${path}`);
  return page;
}

/** A reload after signing out must not sign in again. Gives what undoes it. */
async function signInOnce(page, key) {
  const script = await page.addInitScript((one) => {
    if (sessionStorage.getItem('test.opened')) return;
    sessionStorage.setItem('test.opened', 'yes');
    sessionStorage.setItem('bylaw.key', one);
  }, key);
  return () => script.dispose();
}

async function openPage() {
  const browser = await launch();
  const context = await browser.newContext({
    viewport: { width: 1280, height: 800 },
    deviceScaleFactor: 0.5,
    reducedMotion: 'reduce',
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  context.setDefaultTimeout(20_000);
  const [addresses, faults] = [[], []];
  context.on('request', (request) => addresses.push(request.url()));
  context.on('weberror', (thrown) => faults.push(`uncaught: ${thrown.error().stack}`));
  await context.exposeFunction('reportViolation', (text) => faults.push(`CSP: ${text}`));
  await context.addInitScript(`addEventListener('securitypolicyviolation', (event) =>
    reportViolation(event.violatedDirective + ' ' + event.blockedURI))`);
  const page = await context.newPage();
  page.on('framenavigated', (frame) => addresses.push(frame.url()));
  return { browser, page, addresses, faults };
}

export async function launch() {
  const executablePath = findChromium();
  if (!executablePath || !existsSync(executablePath)) {
    throw new Error('no browser: install Chromium, or set CHROMIUM_PATH to its full path');
  }
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath, args: FLAGS });
}

/** What axe finds wrong with the page as it is now, a line each. It takes about a second. */
export async function accessibilityFaults(page) {
  const source = createRequire(import.meta.url).resolve('axe-core/axe.min.js');
  await page.evaluate(readFileSync(source, 'utf8'));
  const { violations } = await page.evaluate(
    `axe.run({ preload: false, resultTypes: ['violations'] })`,
  );
  return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
}

/** The rows of the table with this label, each as its cells with ` | ` between them. */
export function rowsOf(page, label) {
  return page
    .locator(`table[aria-label="${label}"] tbody tr`)
    .evaluateAll((rows) =>
      rows.map((row) => Array.from(row.cells, (cell) => cell.textContent.trim()).join(' | ')),
    );
}
