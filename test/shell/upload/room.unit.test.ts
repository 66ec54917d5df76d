import { expect, test } from 'vitest';
import { OVER_UPLOAD_LIMIT } from '../../../shell/protocol.ts';
import { requireFewFiles } from '../../../shell/upload/receive/room.ts';

test('too many files are refused in the words that a client takes for its own fault', () => {
  requireFewFiles(100_000);
  expect(() => requireFewFiles(100_001)).toThrow(`${OVER_UPLOAD_LIMIT} of 100,000 files`);
});
