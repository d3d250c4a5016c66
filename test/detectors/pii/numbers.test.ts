import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PiiScanner } from '../../../src/detectors/pii/scanner.ts';
import { masked } from '../../support/pii.ts';

const defaults = new PiiScanner({});

/** What is between « and » is masked, and nothing else. */
function expectMasked(marked, scanner = defaults) {
  const result = masked(marked.replace(/[«»]/g, ''), scanner);
  expect(result.replace(/\[[A-Z_]+\]/g, '«»')).toBe(marked.replace(/«.*?»/g, '«»'));
}

test.each([
  'Tax ID: «536-90-4399», Customer ID «536-90-4399», nationalId=«536-90-4399», ID «202-555-0143»',
  'Order ID: 536-90-4399, request_id=536-90-4399, Bestellnummer 030 1234567',
  '{"id": 4111111111111111, "cardId": "«4111111111111111»"}',
  '«415 555-0132»; «0044 7400 123456»; «0033 6 12 34 56 78»; 0044 0000 000000; 00447400123456',
  '«+4915112345678», +999123456789, «+49 (0)30 / 123456», «+44 20 7946 0958» 2 times',
  '«415-555 0132», «011 44 20 7946 0958», «0044-7400-123456»',
  '«1 415 555 0132» or «415/555-0132», not docs/415/555-0132; «4111.1111.1111.1111»',
  '2026-01-02 10:15:03 +0100 200 1234; 10:15:03-0500 200 1234; Ann -«020 7946 0958»',
  '«ana&#64;example.com», «ana&#x40;example.com», «ana\\@example.com»',
  'My SSN for reference: «536-90-4399». The card used for the order is «4111 1111 1111 1111»',
  'Call me about the job: «415-555-0132». To order: «415-555-0132». Call any time «(415) 555-0132»',
  'A card was charged for order 4111111111111111. Call about the order number: 415-555-0132',
  'Name,Phone 1 - Value\nAnn,«2025550143»',
  'CORP\\«ann@example.com»',
  'https://example.com/?user%5Bphone%5D=«2025550143»&home%20phone=«5550143»',
  'contactNo=«5550143» phone_backup=«2025550143»\nphone,«5550143»\nfax:\n  - «5550143»\n  - «5550144»',
  'The ring buffer at 12345678, message queue at 1234567, call stack at 1234567; ring us on «1234567»',
  'ssn_count=123456789; social security costs 123456789 dollars',
  'Telefon: «030/1234567», Tél. : «12 34 56 78», mi teléfono es «612345678», cellulare «3123456789»',
  'Rufen Sie mich unter «5550143» an. Appelez-moi au «612345678». Bel mij op «612345678».',
  'Text me at «5550143» (call «5550143»), or contact Ann Smith on «98765432»',
  'The phone number of my mother is «98765432». Send an SMS to «601 118 936».',
  'My phone has changed to «5403926876». Phones: «5550143», «5550144» or «5550145»',
  'API calls rose to 1250000 last month. API calls peaked at 1250431; messages stood at 1 250 431',
  'The phone costs 1299431. Call volume at 1250431. Mobile users: 2025550143. Calls: 1000-2000',
  'Received message from 1234567890; the call failed at 1234567; text size 12345678',
  '10:15:03.217 48211 INFO blk_-4980916519894289629, offset -4111111111111111',
  '18:01:47,978 123 4567 sent RPC 4980916519894289629, but card «4980916519894289629»',
  'git clone git@example.com:team/app.git; scp a deploy@example.com:/srv; ssh -p 22 me@example.com',
  'https://app:pw@db.example.com/x getty@tty1.service pkg@1.2.3-rc.next «ana@example.com»:hunter2',
  '127.0.0.1 0.0.0.0:80 255.255.255.0 ::ffff:127.0.0.1 10.0.0.0/8 libx 1.2.3.4-1 2.4.1.3+dfsg',
  '«10.1.2.3»/24, «10.0.0.1»-«10.0.0.9», «8.8.8.8»-«8.8.4.4»',
])('%s', (marked) => expectMasked(marked));

test('regions add the numbers that are valid there, as they are written there', () => {
  const text =
    '«07400123456», «612 345 678», «2025550143», 7400123456, 123 456 789, «202-555-0143»';
  const scanner = new PiiScanner({ regions: ['GB', 'ES', 'US'] });
  expectMasked(text, scanner);
  expectMasked('order 2025550143, 612 345 678 euros, at 1767225600', scanner);
  expect(defaults.find(text.replace(/[«»]/g, ''))).toHaveLength(1);
});

test('the numbering plans are loaded only for a number that needs them', () => {
  const script = `
    import { createRequire } from 'node:module';
    import { PiiScanner } from '${new URL('../../../dist/detectors/pii/scanner.js', import.meta.url)}';
    const scanner = new PiiScanner({ regions: ['GB'] });
    for (const text of ['3 May 2026, ana@example.com', '07400123456']) {
      scanner.find(text);
      console.log(Object.keys(createRequire(import.meta.url).cache).join().includes('libphonenumber'));
    }`;
  const args = ['--input-type=module', '--eval', script];
  expect(execFileSync(process.execPath, args, { encoding: 'utf8' })).toBe('false\ntrue\n');
});

test('lines in the styles of common logs are left alone', () => {
  // T is a time, L a signed and U an unsigned 64-bit number, and #n a number of n digits.
  const styles = [
    '0811#2 #6 #3 INFO store.Responder: block blk_L of size #8 is done',
    '17/06/09 T INFO net.Handler: result of RPC U is #12 bytes, free #3.#1 MB',
    '2015-10-18 T,#3 WARN [IPC handler #2 on #5] attempt_#13_0020_m_#6_0 progress 0.#8',
    '03-17 T.#3 #5 #5 D PhoneService: acquire lock=#9, name=com.android.phone, when #9',
    '2015-07-29 T,#3 - INFO [Worker:#12:Quorum@#3] - message from #12, my id = #1',
    'Jun 14 T host sshd[#5]: session #7 opened, call took #7 us',
    '[Sun Dec 04 T 2005] [notice] found child #4 in slot #2',
    '#6 node-#3 node temperature 10#8 1 ambient=#2',
    '- 11#8 2005.06.03 R02-M1 2005-06-03-15.42.50.#6 RAS KERNEL INFO #7 errors',
  ];
  const seeds = fc.sample(fc.bigInt(2n ** 62n, 2n ** 63n), {
    seed: 1,
    numRuns: 9000,
    unbiased: true,
  });
  let next = 0;
  const digits = (count) => String(seeds[next++ % seeds.length]).slice(-count);
  const two = (limit) => String(Number(digits(4)) % limit).padStart(2, '0');
  const fill = (sign, count) =>
    ({
      T: () => `${two(24)}:${two(60)}:${two(60)}`,
      L: () => `${next % 2 ? '-' : ''}${digits(19)}`,
      U: () => digits(19),
    })[sign]?.() ?? digits(Number(count)).replace(/^0/, '1');
  const lines = styles.flatMap((style) =>
    Array.from({ length: 300 }, () => style.replace(/#(\d+)|(?<=[ _])[TLU]\b/g, fill)),
  );
  expect(lines.filter((line) => defaults.find(line).length > 0)).toEqual([]);
});
