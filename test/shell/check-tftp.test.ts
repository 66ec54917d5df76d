// What check says of real TFTP servers, and who may read tftproot beside each.
import { expect, test } from 'vitest';
import { useLab } from '../lab/lab.ts';

const lab = useLab();

async function serve(command: string) {
  const server = lab.box.launch(['sh', '-c', `echo $$ >/run/tftp.pid; exec ${command}`]);
  await expect.poll(() => lab.box.sh('ss -Huln')).not.toBe('');
  return async () => {
    await lab.box.sh('kill $(cat /run/tftp.pid)');
    await server.exited;
  };
}

test('a stopped server, one root for all boards, and a root for one', async () => {
  const config = 'console_cmd=cat target_config=--uboot\n';
  const rpi = await lab.addBoard(config, { name: 'rpi' });
  await lab.addBoard(config, { name: 'beagle' });
  await lab.box.sh(`install -d -o rpi /srv/tftp/rpi; ln -s /srv/tftp/rpi /home/rpi/tftproot
    chmod 755 /srv/tftp; echo TFTP_DIRECTORY=/srv/tftp >/etc/default/tftpd-hpa
    useradd -r masq; echo kernel >/home/student/zImage`);
  const check = async () => (await rpi.run('admin', 'check')).stdout;
  const upload = () => lab.run(['rsync', 'zImage', `${rpi.as('admin')}:`]);
  const download = (path: string) => lab.box.sh('curl -s "tftp://127.0.0.1/$1"', [path]);
  const readers = () =>
    lab.box.sh(`for user in beagle student nobody masq; do
      runuser -u $user -- test -r /srv/tftp/rpi/zImage && printf '%s ' $user || true; done`);
  expect(await check()).toMatch(/^warn +tftp +no TFTP server listens .*start tftpd-hpa$/m);

  let stop = await serve('in.tftpd -4 -L -s /srv/tftp');
  expect(await check()).toMatch(/^warn +tftproot +other accounts can read \/srv\/tftp\/rpi/m);
  await upload();
  expect([await download('rpi/zImage'), await readers()]).toEqual(['kernel\n', 'nobody ']);
  expect(await check()).toMatch(/^warn +tftp +whoever reaches .*--set-netif/m);
  expect(await check()).not.toContain('other accounts');
  await stop();

  await lab.write('/run/dnsmasq.conf', 'enable-tftp\ntftp-root=/srv/tftp\nuser=masq\n', 'root');
  stop = await serve('dnsmasq -k --port=0 --conf-file=/run/dnsmasq.conf');
  await expect.poll(() => lab.processesOf('masq')).toHaveLength(1);
  await upload();
  expect(await download('rpi/zImage')).toBe('kernel\n');
  expect(await readers()).not.toMatch(/beagle|student/);
  await stop();

  // Any account may be that of a server that we do not know.
  await lab.box.sh('ln -s /usr/sbin/in.tftpd /run/unknown');
  stop = await serve('/run/unknown -4 -L -u student -s /srv/tftp/rpi');
  await upload();
  expect(await download('zImage')).toBe('kernel\n');
  expect(await readers()).toMatch(/^student /);
  await rpi.write('.novaboot-shell', `${config}target_config=--prefix=/`);
  expect(await check()).toMatch(/^ok +target_config [^]*^ok +tftp /m);
  await stop();
});
