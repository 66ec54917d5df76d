// Stands in for boards that QEMU cannot show: other prompts and countdowns, small buffers, lossy
// UARTs, broken networks. Usage: fake-uboot.js OPTIONS-AS-JSON. It logs each line to ./commands.
import { appendFileSync } from 'node:fs';
import { setInterval, setTimeout, clearInterval } from 'node:timers';

const {
  prompt = '=> ',
  countdown,
  stopKey,
  fifo = 999,
  answers = {},
  echoes = true,
} = JSON.parse(process.argv[2]);
const LINE_BYTES = 256;
let output = Promise.resolve();
let line = '';
let ticker;

/** `\0` in the text is a pause, which splits it across reads. */
function print(text) {
  for (const [index, part] of text.split('\0').entries()) {
    output = output
      .then(() => index > 0 && new Promise((resolve) => setTimeout(resolve, 400)))
      .then(() => process.stdout.write(part.replaceAll('\n', '\r\n')));
  }
}

function press(key) {
  if (ticker) {
    if (stopKey && key !== stopKey) return;
    ticker = clearInterval(ticker);
    return print(`\n${prompt}`);
  }
  if (key === '\x03') {
    line = '';
    return print(`<INTERRUPT>\n${prompt}`);
  }
  if (key !== '\n') {
    if (line.length >= LINE_BYTES - 2) return print('\x07');
    line += key;
    return echoes && print(key);
  }
  appendFileSync('commands', `${line}\n`);
  const answer = answers[line.split(' ')[0]] ?? '';
  line = '';
  print(`\n${answer}${answer.endsWith('...\n') ? '' : prompt}`);
}

process.stdin.setRawMode(true);
process.stdin.on('data', (chunk) => [...chunk.toString('latin1').slice(0, fifo)].forEach(press));
print('\nU-Boot 2016.01\n');
if (countdown) {
  print(countdown + countdown);
  ticker = setInterval(() => print(countdown), 20);
} else {
  print(prompt);
}
