import { expect, test } from 'vitest';
import { ymodemFilter } from '../../shell/console/ymodem.ts';

test.each(['\n', '\r\n', '\r\r\n'])("the log lacks YMODEM's replies after a line end %j", (end) => {
  const ready = `## Ready for binary (ymodem) download to 0x40400000 at 115200 bps...${end}`;
  const sent = `${ready}C\x06\x06\x06C\x06## Total Size`;
  for (const chunks of [[sent], [...sent]]) {
    const filter = ymodemFilter();
    const kept = chunks.map((chunk) => filter(Buffer.from(chunk))).join('');
    expect(kept).toBe(`${ready}## Total Size`);
  }
});
