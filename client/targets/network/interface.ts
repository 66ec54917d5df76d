// The network interface on which we serve DHCP.
import { toolEnvironment } from '../../../process/tool.ts';
import { Failure } from '../../../text/failure.ts';
import type { DhcpInterface } from '../../options/requests/network.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { captureTool } from '../../runtime/tools.ts';

export const OWN_ADDRESS = '10.23.23.1';

/** Only what is changed is undone: an address that was there before stays. */
export interface LinkChanges {
  readonly name: string;
  readonly addAddress?: string;
  readonly raise: boolean;
}

interface NetworkInterface {
  readonly ifname: string;
  readonly flags: readonly string[];
  readonly addr_info: readonly { readonly local?: string }[];
}

interface Route {
  readonly dev?: string;
  readonly nexthops?: readonly Route[];
}

async function askIp<Row>(scope: Scope, ...question: string[]): Promise<Row[]> {
  const answer = await captureTool(scope, ['ip', '-json', ...question], { env: toolEnvironment() });
  return JSON.parse(answer.toString() || '[]') as Row[];
}

async function carriesDefaultRoute(scope: Scope, name: string): Promise<boolean> {
  const routes = [
    ...(await askIp<Route>(scope, '-4', 'route', 'show', 'default', 'table', 'all')),
    ...(await askIp<Route>(scope, '-6', 'route', 'show', 'default', 'table', 'all')),
  ];
  return routes.flatMap((route) => route.nexthops ?? route).some(({ dev }) => dev === name);
}

export async function planLinkChanges(
  scope: Scope,
  { name, isNamed }: DhcpInterface,
): Promise<LinkChanges> {
  const links = await askIp<NetworkInterface>(scope, 'address', 'show');
  const link = links.find(({ ifname }) => ifname === name);
  if (!link) {
    const known = links.map(({ ifname }) => ifname).join(', ');
    const message = `there is no network interface ${name}; give --netif one of: ${known}`;
    throw new Failure(message, ExitStatus.usage);
  }
  if (!isNamed && (await carriesDefaultRoute(scope, name))) {
    const harm = `${name} carries the default route, so other machines would get our DHCP offers`;
    throw new Failure(`${harm}; name the board's interface with --netif`, ExitStatus.usage);
  }
  const hasAddress = link.addr_info.some(({ local }) => local === OWN_ADDRESS);
  return {
    name,
    addAddress: hasAddress ? undefined : `${OWN_ADDRESS}/24`,
    raise: !link.flags.includes('UP'),
  };
}
