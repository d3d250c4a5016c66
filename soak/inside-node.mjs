// Loaded into each node before its own code, so that the product needs no switch for the soak.
// It takes orders on standard input, one to a line.
import { createInterface } from 'node:readline';

const ORDERS = {
  weigh() {
    globalThis.gc();
    const { heapUsed, external, rss } = process.memoryUsage();
    console.error(JSON.stringify({ event: 'soak_memory', live: heapUsed + external, rss }));
  },
  skip(ms) {
    aheadMs += Number(ms);
  },
};

const realNow = Date.now;
let aheadMs = 0;
Date.now = () => realNow() + aheadMs;

createInterface({ input: process.stdin })
  .on('line', (line) => {
    const [order, argument] = line.split(' ');
    ORDERS[order](argument);
  })
  // Not even a soak that is killed outright leaves a node behind.
  .on('close', () => process.exit(1));
process.stdin.unref();
