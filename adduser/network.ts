// --netif: a board gets a network interface to itself, with a DHCP and a TFTP server of its own.
// units/board-network.sh runs them.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { systemdIsRunning } from '../shell/power/systemd-query.ts';
import { networkSettings, networkUnit, ownNetworkOf } from '../shell/upload/tftp-servers.ts';
import { Failure } from '../text/failure.ts';
import { excerpt } from '../text/printable.ts';
import { install } from './host-files.ts';
import { attempt, requireTool, run } from './run.ts';
import type { OnFailure } from './undo.ts';
import { type Account, listOurAccounts } from './unix-account.ts';

const ALL_NETWORKS = '10.23';

/** DHCP on a network that the server is a part of would disturb all its machines. */
async function requireUnused(netif: string): Promise<void> {
  if (!/^\w[\w.-]{0,14}$/.test(netif) || !existsSync(`/sys/class/net/${netif}`)) {
    throw new Failure(`there is no interface ${excerpt(netif)}; ip link lists them`);
  }
  const addresses = await run('ip', '-oneline', 'address', 'show', 'dev', netif);
  const address = /inet6? (?!fe80:|169\.254\.)(\S+)/.exec(addresses)?.[1];
  const use = address
    ? `has the address ${address}`
    : existsSync(`/sys/class/net/${netif}/master`) && 'is in a bridge or a bond';
  if (use) throw new Failure(`${netif} ${use}; give one that leads to this board alone`);
}

async function chooseNetwork(board: string, netif: string): Promise<string> {
  const taken = new Set<string>();
  for (const { name } of await listOurAccounts()) {
    const theirs = name === board ? undefined : ownNetworkOf(name);
    if (theirs?.netif === netif) {
      throw new Failure(`${netif} is that of ${name}; give each board an interface or a VLAN`);
    }
    if (theirs) taken.add(theirs.network);
  }
  const own = ownNetworkOf(board);
  if (own?.netif !== netif) await requireUnused(netif);
  if (own) return own.network;
  const routes = await run('ip', '-4', 'route', 'show', 'table', 'all');
  const free = Array.from({ length: 254 }, (_, index) => `${ALL_NETWORKS}.${index + 1}`).find(
    (network) => !taken.has(network) && !routes.includes(`${network}.`),
  );
  if (!free) throw new Failure(`all 254 networks in ${ALL_NETWORKS}.0.0/16 are in use`);
  return free;
}

async function start(unit: string): Promise<void> {
  await run('systemctl', 'daemon-reload');
  if ((await attempt('systemctl', 'enable', '--now', unit)).succeeded) return;
  await attempt('journalctl', '--sync');
  const { output: cause } = await attempt(
    'journalctl',
    '--quiet',
    '--output=cat',
    '--lines=1',
    '--identifier=novaboot-network',
  );
  const cure = cause.includes('in use')
    ? 'stop the TFTP or DHCP server that listens on all interfaces, such as tftpd-hpa'
    : `see journalctl -u ${unit}`;
  throw new Failure(`${unit} did not start${cause ? ` (${cause})` : ''}; ${cure}`);
}

/** Resolves to a line for the admin. */
export async function giveNetwork(
  { name, home }: Account,
  netif: string,
  onFailure: OnFailure,
): Promise<string> {
  if (!systemdIsRunning()) throw new Failure('--netif needs systemd, which is not running');
  for (const tool of ['dnsmasq', 'nft']) requireTool(tool);
  // The path goes unquoted into a unit, and into a list of dnsmasq's.
  if (!/^[\w@+./-]+$/.test(home)) throw new Failure(`${home} has spaces or special characters`);
  const network = await chooseNetwork(name, netif);
  const unit = networkUnit(name);
  const path = networkSettings(name);
  const earlier = existsSync(path) ? readFileSync(path, 'utf8') : undefined;
  await run('systemctl', 'stop', unit);
  onFailure(async () => {
    await run('systemctl', 'disable', '--now', unit);
    if (earlier === undefined) return rmSync(dirname(path), { recursive: true, force: true });
    await install({ path, mode: 0o644, content: earlier });
    await start(unit);
  });
  const variables = `NETIF=${netif} NETWORK=${network} TFTP_ROOT=${join(home, 'tftproot')}`;
  await install({ path, mode: 0o644, content: `[Service]\nEnvironment=${variables}\n` });
  await start(unit);
  return `On ${netif}, this server is ${network}.1, and serves DHCP and TFTP to ${name} alone.`;
}
