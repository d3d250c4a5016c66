export interface ProgressLine {
  /** `describe` is called only when it is time to show something. */
  update(describe: () => string): void;
  clear(): void;
}

/** Progress on standard error: one line that changes on a terminal, or a line now and then. */
export function progressLine(): ProgressLine {
  const { stderr } = process;
  const everyMs = stderr.isTTY ? 200 : 2000;
  const erase = stderr.isTTY ? '\r\x1b[K' : '';
  let shownAt = performance.now();
  return {
    update(describe: () => string): void {
      if (performance.now() - shownAt < everyMs) return;
      shownAt = performance.now();
      stderr.write(`${erase}${describe()}${stderr.isTTY ? '' : '\n'}`);
    },
    clear(): void {
      stderr.write(erase);
    },
  };
}
