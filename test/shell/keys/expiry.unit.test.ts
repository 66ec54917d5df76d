import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readExpiry } from '../../../shell/keys/expiry.ts';

test.each([
  ...['2031-06-30', '2031/6/30', '20310630', '30.6.2031', '30. 6. 2031', '30.06.31', '30-06-2031'],
  ...['6/30/2031', '6/30/31', '30 Jun 2031', '30-JUN-31', '30Jun2031', '30th June 2031'],
  ...['30. June 2031', 'Jun 30 2031', 'Jun. 30, 2031', 'Monday, June 30, 2031', '2031-Jun-30'],
])('reads %s', (typed) => expect(readExpiry(typed)).toEqual(readExpiry('2031-06-30T23:59:59')));

test.each([
  ['30 Sept 2031 9:05Z', '2031-09-30T09:05:00Z'],
  ['6/30/2031 12:30 AMZ', '2031-06-30T00:30:00Z'],
  ['June 30, 2031, 1:30:15 pmZ', '2031-06-30T13:30:15Z'],
])('reads the time of %s', (typed, time) => expect(readExpiry(typed)).toEqual(new Date(time)));

test.each(['1/2/2031', '31-06-30', '31 Jun 2031', '30 Ju 2031', 'June 2031', '30 Juni 2031', ''])(
  'does not guess at %j',
  (typed) => expect(() => readExpiry(typed)).toThrow('write YYYY-MM-DD'),
);

test('reads every day as English spells it', () => {
  const day = fc.date({ min: new Date('2001'), max: new Date('2099'), noInvalidDate: true });
  const styles = fc.constantFrom(...(['full', 'long', 'medium'] as const));
  fc.assert(
    fc.property(day, fc.constantFrom('en-US', 'en-GB'), styles, (date, locale, dateStyle) => {
      const typed = date.toLocaleDateString(locale, { dateStyle, timeZone: 'UTC' });
      expect(readExpiry(typed)).toEqual(readExpiry(date.toISOString().slice(0, 10)));
    }),
  );
});
