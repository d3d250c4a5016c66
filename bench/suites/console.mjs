import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { InsightCounter } from '../../dist/runtime/insights/counter.js';
import { openStore } from '../../dist/runtime/store/store.js';
import { createRegistry, startNode, writeProject } from '../contenders/bylaw.mjs';
import { progress, whole } from '../harness/report.mjs';
import { median } from '../harness/rounds.mjs';
import { makeWorkload } from '../harness/workload.mjs';

export const title = 'Opening the Insights page';
export const tools = ['taskset', 'chromium'];

const [POLICIES, IDLE, TENANTS] = [1000, 100, 20];
const HOUR_MS = 3_600_000;
const RANGES = { day: 24, week: 7, month: 30 };

/** In each hour of a month, every tenant spends, and every policy but the idle ones is violated. */
async function countMonth(dataFolder, rules) {
  const store = await openStore({ dataFolder, clock: Date.now });
  let now = 0;
  const counter = new InsightCounter({ store, running() {}, clock: () => now, log() {} });
  const busy = rules.slice(IDLE).map(({ name }) => ({ policy: name }));
  for (let hour = 30 * 24; hour >= 0; hour--) {
    now = Date.now() - hour * HOUR_MS;
    for (let n = 0; n < TENANTS; n++) {
      const [tenant, caller] = [`tenant-${n}`, 'app'];
      const violations = busy.filter((_, at) => (at + hour) % TENANTS === n);
      const decision = { decision: 'block', violations, faults: [], skippedByChain: [] };
      counter.onDecision(decision, { entry: 'enforce', caller, tenant });
      const names = { caller, tenant, agent: `agent-${(hour + n) % 200}`, model: `model-${n % 5}` };
      const decisionId = `${now.toString(16).padStart(12, '0')}-${n}`;
      counter.onCost({ type: 'made', decisionId, cost: 0.25, orgId: tenant, names });
    }
    if (hour % 24 === 0) await counter.backlog.save();
  }
  await store.close();
}

/** Runs in the page. `drawn` is the time of the first frame after every section has its content. */
function watchPage(key) {
  sessionStorage.setItem('bylaw.key', key);
  window.drawn = new Promise((resolve) => {
    const look = () => {
      const isWhole = document.querySelector('main section') && !document.querySelector('.spinner');
      requestAnimationFrame(isWhole ? () => resolve(performance.now()) : look);
    };
    look();
  });
}

async function timeOf(browser, { origin, headers, cpuSeconds }, range) {
  // A context of its own has an empty cache.
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  await page.addInitScript(watchPage, headers.authorization.replace('Bearer ', ''));
  const devTools = await page.context().newCDPSession(page);
  await devTools.send('Performance.enable');
  const nodeBefore = cpuSeconds();
  await page.goto(`${origin}/console/insights?range=${range}`, { waitUntil: 'commit' });
  const ms = await page.evaluate('window.drawn');
  const nodeMs = (cpuSeconds() - nodeBefore) * 1000;
  const { metrics } = await devTools.send('Performance.getMetrics');
  const pageMs = metrics.find(({ name }) => name === 'ThreadTime').value * 1000;
  const shown = [
    await page.locator('canvas').count(),
    await page.locator('table[aria-label="Decisions over time"] tbody tr').count(),
    await page.getByText(`${IDLE} of ${whole(POLICIES)} never matched`).count(),
  ];
  if (String(shown) !== String([2, RANGES[range], 1])) {
    throw new Error(`the page for a ${range} is not whole: ${await page.innerText('main')}`);
  }
  await page.close();
  return [ms, nodeMs, pageMs];
}

export async function run({ quick, scratch }) {
  const workload = makeWorkload('mixed', POLICIES);
  const registry = await createRegistry(scratch);
  await registry.publish(writeProject(workload, scratch));
  const folder = mkdtempSync(join(scratch, 'console-'));
  const node = await startNode(registry, folder);
  progress('console: counting a month');
  await countMonth(join(folder, readdirSync(folder)[0]), workload.rules);

  const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  const args = [
    '--disable-gpu',
    // Each new window would load the address bar's own web pages, beside the one that is timed.
    '--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,SpareRendererForSitePerProcess',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  ];
  const browser = await chromium.launch({ executablePath, args });
  const rows = [];
  try {
    await timeOf(browser, node, 'day');
    for (const range of Object.keys(RANGES)) {
      const times = [];
      while (times.length < (quick ? 3 : 9)) times.push(await timeOf(browser, node, range));
      rows.push([range, ...[0, 1, 2].map((at) => whole(median(times.map((one) => one[at]))))]);
    }
  } finally {
    await browser.close();
  }
  return {
    tables: [
      { columns: ['Range', 'ms to open', 'CPU ms of the node', 'CPU ms of the page'], rows },
    ],
  };
}
