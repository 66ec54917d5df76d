import { expect, test } from 'vitest';
import { project } from '../../lab/project.ts';

/** Asks twice, and then says what it heard. */
const BOARD = `--remote-cmd=stty -echo; printf 'pin 42? '; read -r a; printf 'again? '; read -r b;
  echo "heard $a $b."; read -r c`;

const talk = (rules, env = {}) => project().novaboot([BOARD, '--exiton=.', ...rules], { env });

test('any of the preceding patterns is answered, with escapes and variables', async () => {
  const rules = ['--expect=pin', '--expect-re=(?i)AGAIN\\?', '--sendcont=\\x41$ENV{WORD}\\$\\n'];
  const { stdout, status } = await talk(rules, { WORD: 'b' });
  expect(stdout).toContain('heard Ab$ Ab$.');
  expect(status).toBe(0);
});

test.each([
  String.raw`'-re', 'n (x)?(\d+)\?', sub { my $e = shift; $e->send(($e->matchlist)[1], "\n"); exp_continue },
    'again', sub { $_[0]->send($_[0]->match . "\n"); exp_continue }`,
  String.raw`[qr/PIN \d+\?/i, sub { shift->send("@_\n"); exp_continue }, 42],
    ['-ex', 'again?' => sub { my $e = shift; $e->send("again\n"); $e->exp_continue }]`,
  String.raw`'-re', '\? ', sub { my $e = shift; $e->send($e->before =~ s/.* //r . $e->after . "\n"); exp_continue }`,
])('--expect-raw callbacks run in perl: %#', async (code) => {
  expect((await talk([`--expect-raw=${code}`])).stdout).toContain('heard 42 again.');
});

test('what a callback sends is typed before it returns', async () => {
  const { output, read } = project();
  const code = `'go', sub { shift->send("x\\n"); select undef, undef, undef, 0.01 until -s 'got' }`;
  await output([
    '--remote-cmd=echo go; head -1 >got; echo done; cat',
    '--exiton=done',
    '--expect-raw',
    code,
  ]);
  expect(read('got')).toBe('x\n');
});

test.each([
  [`'pin', sub { shift->send_slow(1, 'x') }`, 2, 'the method send_slow is not supported'],
  [`'pin', sub { exit 9 }`, 9, '--expect-raw: perl exited with status 9'],
  [`'pin', sub {`, 2, 'Error in --expect-raw: Missing right curly'],
  [`[timeout => sub {}]`, 2, "'timeout' is not supported"],
  [`'-re'`, 2, 'a pattern is missing'],
])('--expect-raw=%s ends the run', async (code, expected, message) => {
  const { stderr, status } = await talk([`--expect-raw=${code}`]);
  expect(stderr).toContain(message);
  expect(status).toBe(expected);
});

test('--send needs a pattern, and a pattern without one gets a warning', async () => {
  expect((await talk(['--send=x'])).stderr).toContain('No --expect specified before --send');
  expect((await talk(['--expect=x', '--exiton=pin'])).stderr).toContain('no --send');
});
