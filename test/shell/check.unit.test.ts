import { expect, test } from 'vitest';
import { functionBodies } from '../../shell/account/sh-words.ts';
import { judgeSshd } from '../../shell/check/sshd.ts';
import { parseSshdSettings } from '../../shell/keys/sshd-settings.ts';
import fc from 'fast-check';

const SOUND = `PermitUserEnvironment no
ForceCommand none
ClientAliveInterval 2
PasswordAuthentication no
AuthenticationMethods publickey
AcceptEnv TERM`;

test.each([
  ['as written', (text) => text],
  ['in lower case', (text) => text.replace(/^\w+/gm, (word) => word.toLowerCase())],
])("reads sshd's keywords %s", (_, respell) => {
  const judge = (text) => judgeSshd(parseSshdSettings(respell(text)));
  expect(judge(SOUND)).toMatchObject([{ verdict: 'ok' }]);
  expect(judge(`${SOUND}\nAcceptEnv LANG NODE_OPTIONS`)).toEqual([
    { verdict: 'FAIL', text: expect.stringContaining('set NODE_OPTIONS,') },
  ]);
});

test.each([
  ['PerSourcePenalties crash:90 authfail:5 noauth:1', /PerSourcePenaltyExemptList/],
  ['PerSourcePenalties crash:90.000000 authfail:0.500000', /PerSourcePenaltyExemptList/],
  ['PerSourcePenalties crash:90 authfail:0', /^keys only/],
  ['PerSourcePenalties no', /^keys only/],
  ['PerSourcePenalties authfail:5\nPerSourcePenaltyExemptList 192.0.2.0/24', /^keys only/],
  ['ClientAliveCountMax 0', /^keys only/],
  ['AuthorizedKeysCommand /usr/bin/sss_ssh_authorizedkeys', /^keys only/],
])('judges %j', (setting, text) => {
  expect(judgeSshd(parseSshdSettings(`${SOUND}\n${setting}`))).toMatchObject([
    { text: expect.stringMatching(text) },
  ]);
});

test('finds the body of each function, however it is laid out', () => {
  const layouts = [
    (name, body) => `${name}() { ${body}; }`,
    (name, body) => `${name} ()\n{\n  ${body}\n}`,
    (name, body) => `  ${name}() (\n  ${body}\n  )`,
    (name, body) => `# other() {\n${name}() { ${body} & }`,
  ];
  const body = fc.constantFrom('openocd -f "${board}.cfg"', 'a | b', 'x=$(y); z');
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.constantFrom(...layouts), body)), (functions) => {
      const text = functions.map(([layOut, body], index) => layOut(`f${index}`, body)).join('\n');
      const found = [...functionBodies(text)].map(([name, body]) => [name, body.trim()]);
      expect(found).toEqual(functions.map(([, body], index) => [`f${index}`, body]));
    }),
  );
});
