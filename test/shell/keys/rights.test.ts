// A connection that stays open has the rights that its key has now, under Debian's own sshd.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Container, FIRST_BOOT_MS } from '../../lab/container.ts';

const REMOVED = /^novaboot-shell: your key was removed .*\n$/;
const SITE = '/etc/ssh/sshd_config.d/0-site.conf';

let server: Container;
beforeAll(async () => {
  server = await Container.bootLabServer();
  await server.sh(`
    adduser-novaboot --key .ssh/id_ed25519.pub board
    adduser-novaboot --lab --key .ssh/id_ed25519.pub lab
    adduser-novaboot --in-lab=lab member
    ssh-keygen -q -t ed25519 -N '' -f ca; cp ca.pub /etc/ssh/ca.pub`);
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

const admin = (command: string, input = '', account = 'board') =>
  server.sh('ssh "$1@localhost" "$2"', [account, command], input);
const edit = (script: string, account = 'board') =>
  server.sh('runuser -u "$1" -- sed -i "$2" "/home/$1/.ssh/authorized_keys"', [account, script]);
const setSite = (settings: string) =>
  server.sh(`cat >${SITE}; systemctl restart ssh`, [], `Match Group novaboot\n${settings}\n`);

async function newKey(name: string) {
  await server.sh(`ssh-keygen -q -t ed25519 -N '' -C "$1" -f "$1"`, [name]);
  return server.read(`/root/${name}.pub`);
}

/** Logs in with that key, and runs no command yet. */
async function connect(key: string, account = 'board') {
  const ssh = ['ssh', '-S', `/run/${key}-${account}`, `${account}@localhost`];
  const announce = ['-oPermitLocalCommand=yes', '-oLocalCommand=echo ready'];
  await server.start([...ssh, '-MN', '-i', key, ...announce]).sees('ready');
  return (command = 'help') => server.run([...ssh, '-oProxyCommand=false', command], { input: '' });
}

test('a key that is removed, edited out, demoted, renamed or expired loses its rights', async () => {
  await admin('add-key --admin ann', (await newKey('desk')) + (await newKey('stolen')));
  await admin('add-key --admin dan', await newKey('demoted'));
  await admin('add-key eve', (await newKey('edited')) + (await newKey('renamed')));
  await admin('add-key --expires 2999-01-01 tim', await newKey('timed'));
  const names = ['desk', 'stolen', 'demoted', 'edited', 'renamed', 'timed'];
  const [desk, stolen, demoted, edited, renamed, timed] = await Promise.all(
    names.map((name) => connect(name)),
  );
  expect((await timed()).status).toBe(0);

  await admin(`remove-key ${(await server.sh('ssh-keygen -lf stolen')).split(' ')[1]}`);
  await admin('add-key --expires 2020-01-01 tim', server.read('/root/timed.pub'));
  await edit('s/user dan admin/user dan/; / edited$/s/^/#/; / renamed$/s/eve/eva/');
  expect(await stolen('add-key --admin ann')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(REMOVED),
  });
  expect((await desk('list-keys')).status).toBe(0);
  expect((await demoted()).status).toBe(0);
  expect((await demoted('list-keys')).stderr).toContain('Command not allowed');
  expect((await edited()).stderr).toMatch(REMOVED);
  expect((await renamed()).stderr).toContain('your key has another name now');
  expect((await timed()).stderr).toContain('your key has expired');

  await server.sh('chmod 0 /home/board/.ssh/authorized_keys');
  const unread = await desk();
  await server.sh('chmod 600 /home/board/.ssh/authorized_keys');
  expect(unread.stderr).toMatch(/cannot read \S+authorized_keys: permission denied\n$/);
});

test("a lab's key that is removed loses its boards too", async () => {
  await admin('add-key sue', await newKey('sue'), 'lab');
  await admin('add-key tom', await newKey('tom'), 'lab');
  const [onLab, sue, tom] = [
    await connect('sue', 'lab'),
    await connect('sue', 'member'),
    await connect('tom', 'member'),
  ];
  await admin('remove-key sue', '', 'lab');
  expect((await sue()).stderr).toMatch(REMOVED);
  expect((await onLab()).stderr).toMatch(REMOVED);
  expect((await tom()).status).toBe(0);
  await edit('/ tom$/d', 'lab');
  await admin('status', '', 'lab');
  expect((await tom()).stderr).toMatch(REMOVED);
});

test("a certificate's rights end with its cert-authority line, which --sync keeps", async () => {
  await newKey('signed');
  await server.sh(`ssh-keygen -q -s ca -I signed -n board signed.pub
    echo "cert-authority,command=\\"user cat\\" $(cat ca.pub)" >>/home/board/.ssh/authorized_keys`);
  const signed = await connect('signed');
  await admin('import-keys --sync', 'name,key\n');
  expect((await signed()).status).toBe(0);
  await edit('/^cert-authority/d');
  expect((await signed()).stderr).toMatch(REMOVED);
});

test.each(['yes', 'no'])(
  'logins that sshd admitted another way outlast changes, with ExposeAuthInfo %s',
  async (exposes) => {
    const [site, cert, ours] = ['site', 'cert', 'ours'].map((name) => name + exposes);
    await server.sh('cat >/etc/ssh/site', [], `command="user sam admin" ${await newKey(site)}`);
    await newKey(cert);
    await server.sh('ssh-keygen -q -s ca -I c -n board -O "force-command=user cy" $1.pub', [cert]);
    await setSite(`ExposeAuthInfo ${exposes}\nTrustedUserCAKeys /etc/ssh/ca.pub
      AuthorizedKeysCommand /bin/cat /etc/ssh/site\nAuthorizedKeysCommandUser nobody`);
    await admin('add-key olga', await newKey(ours));
    const [sam, cy, olga] = await Promise.all([site, cert, ours].map((key) => connect(key)));
    expect((await sam('remove-key olga')).status).toBe(0);
    // A shell that is slow to start must not take its login for later than the removal.
    await server.sh('echo sleep 1 >/etc/ssh/sshrc');
    const refused = await olga();
    await server.sh('rm /etc/ssh/sshrc');
    expect(refused.stderr).toMatch(REMOVED);
    expect((await sam('list-keys')).status).toBe(0);
    expect((await cy()).status).toBe(0);
  },
);

test('without ExposeAuthInfo, a name that is edited out loses its rights', async () => {
  await setSite('ExposeAuthInfo no');
  await admin('add-key nina', await newKey('nina'));
  const nina = await connect('nina');
  await edit('/ nina$/d');
  expect((await nina()).stderr).toMatch(REMOVED);
  await server.sh(
    "runuser -u board -- env SSH_ORIGINAL_COMMAND=help novaboot-shell -c 'user nina'",
  );
});
