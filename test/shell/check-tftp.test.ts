// What check says of real TFTP servers, and the manual's way to give each board a root of its own.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../../process/installation.ts';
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

/** Asks for a file over that interface, and resolves to the server's first packet. */
function download(address: string, file: string) {
  const ask = `
    const socket = require('dgram').createSocket('udp4');
    socket.on('message', (packet) => (console.log(packet.toString('latin1', 4)), socket.close()));
    socket.send('\\0\\x01' + process.argv[2] + '\\0octet\\0', 69, process.argv[1]);`;
  return lab.box.sh('node -e "$@"', [ask, address, file]);
}

test('a stopped server, one root for all boards, and a root for each', async () => {
  const config = 'console_cmd=cat uploads=private target_config=--uboot\n';
  const rpi = await lab.addBoard(config, { name: 'rpi' });
  await lab.addBoard(config, { name: 'beagle' });
  await lab.box.sh(`for board in rpi beagle; do
      install -d -o $board /srv/tftp/$board; ln -s /srv/tftp/$board /home/$board/tftproot
      echo "kernel of $board" >/srv/tftp/$board/zImage
    done
    chmod 755 /srv/tftp; echo TFTP_DIRECTORY=/srv/tftp >/etc/default/tftpd-hpa`);
  const check = async () => (await rpi.run('admin', 'check')).stdout;
  expect(await check()).toMatch(/^warn +tftp +no TFTP server listens .*start tftpd-hpa$/m);

  let stop = await serve('in.tftpd -4 -L -u root -p -s /srv/tftp');
  expect(await download('127.0.0.1', '/beagle/zImage')).toContain('kernel of beagle');
  expect(await check()).toMatch(/^warn +tftp +all boards share \/srv\/tftp, so another's holder/m);
  await stop();

  // The loopback interface stands in for the VLAN of rpi.
  const manual = readFileSync(join(packageRoot, 'docs/admin.md'), 'utf8');
  const settings = /^enable-tftp\n[^`]*/m.exec(manual)[0].replaceAll('vlan11', 'lo');
  await lab.write('/run/dnsmasq.conf', settings, 'root');
  await lab.box.sh('mkdir /srv/tftp/none');
  await rpi.write('.novaboot-shell', `${config}target_config=--prefix=/`);
  stop = await serve('dnsmasq --no-daemon --port=0 --conf-file=/run/dnsmasq.conf');
  expect(await download('127.0.0.1', '/zImage')).toContain('kernel of rpi');
  for (const path of ['/beagle/zImage', '../beagle/zImage', '/srv/tftp/beagle/zImage']) {
    expect(await download('127.0.0.1', path)).not.toContain('kernel of');
  }
  expect(await check()).toMatch(/^ok +target_config [^]*^ok +tftp /m);
  await stop();
});
