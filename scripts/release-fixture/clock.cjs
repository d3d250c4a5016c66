// Preloaded into a command: its clock starts at CLOCK_START, and SIGUSR2 moves it on by three hours.
const realNow = Date.now;
let offset = Date.parse(process.env.CLOCK_START) - realNow();
Date.now = () => realNow() + offset;
process.on('SIGUSR2', () => {
  offset += 3 * 3_600_000;
});
