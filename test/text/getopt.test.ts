import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OPTION_SYNTAX } from '../../client/options/table.ts';
import { parseWords } from '../../text/getopt.ts';

const OPTIONS = Object.fromEntries(
  Object.entries(OPTION_SYNTAX).filter(([, { hasPrecedence }]) => hasPrecedence),
);

const names = Object.entries(OPTIONS).flatMap(([name, spec]) => [name, ...(spec.aliases ?? [])]);
const option = fc
  .record({
    dashes: fc.constantFrom('-', '--'),
    no: fc.constantFrom('', '', '', '', '', '', '', 'no', 'no-'),
    name: fc.constantFrom(...names),
    length: fc.constantFrom(3, 6, 99, 99, 99),
    value: fc.constantFrom('', '', '', '=v', '=a=b'),
  })
  .map(({ dashes, no, name, length, value }) => dashes + no + name.slice(0, length) + value);
const commandLine = fc.array(fc.oneof(option, fc.constantFrom('word', 'x=y', '--', '-')), {
  minLength: 1,
  maxLength: 4,
});

test("random command lines mean what they mean to Perl's Getopt::Long", () => {
  const specs = Object.entries(OPTIONS).map(([name, { aliases = [], value, bare, negatable }]) => {
    const kind = value ? (bare === undefined ? '=s' : ':s') : negatable ? '!' : '';
    return [name, ...aliases].join('|') + kind;
  });
  const program = `
    use Getopt::Long qw(GetOptionsFromArray :config no_ignore_case);
    $SIG{__WARN__} = sub {};
    my @seen;
    my %specs = map { $_ => sub { push @seen, "$_[0]=$_[1]" } } @ARGV, 'no-uboot', 'nouboot';
    while (<STDIN>) {
      my @words = split;
      @seen = ();
      print GetOptionsFromArray(\\@words, %specs) ? join(' ', @seen, @words) : 'refused', "\\n";
    }`;
  // Getopt::Long cannot negate an option that takes a value.
  const lines = fc.sample(commandLine, 600).filter((words) => !/no-?u/.test(words.join()));
  const input = lines.map((words) => `${words.join(' ')}\n`).join('');
  const expected = execFileSync('perl', ['-e', program, ...specs], { input, encoding: 'utf8' });
  const actual = lines.map((words) => {
    try {
      const { options, operands } = parseWords(words, OPTIONS);
      const shown = ({ value, optional }) =>
        optional === 'omitted' ? '' : typeof value === 'boolean' ? Number(value) : value;
      return [...options.map((given) => `${given.name}=${shown(given)}`), ...operands].join(' ');
    } catch {
      return 'refused';
    }
  });
  const labelled = (results) => lines.map((words, i) => `${words.join(' ')} -> ${results[i]}`);
  expect(labelled(actual)).toEqual(labelled(expected.split('\n')));
});
