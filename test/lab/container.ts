// A throwaway Debian server with real systemd, logind, sudo and sshd, and a network of its own.
import { copyFileSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { vi } from 'vitest';
import { packageRoot } from '../../process/installation.ts';
import { launch, type Program, run, start, type StartOptions } from './program.ts';

/** Building the root takes minutes on a slow mirror, once. */
export const FIRST_BOOT_MS = 1_200_000;

const PATIENCE = { timeout: 120_000, interval: 200 };

/** `stand_in NAME VERSION FILE...` installs a package that has only the names of those files. */
export const STAND_IN = `
stand_in() {
  name=$1 version=$2; shift 2
  mkdir -p $name/DEBIAN
  printf 'Package: %s\\nVersion: %s\\nArchitecture: all\\nMaintainer: -\\nDescription: -\\n' \\
    $name $version >$name/DEBIAN/control
  for file; do
    mkdir -p $name$(dirname $file); echo '#' >$name$file
    case $file in /etc/*) chmod 440 $name$file; echo $file >>$name/DEBIAN/conffiles ;; esac
  done
  dpkg-deb -Znone --build $name; dpkg -i $name.deb
}`;

interface ContainerOptions extends StartOptions {
  /** The command gets that container's network, where `localhost` is that one's sshd. */
  networkOf?: Container;
}

async function succeed(running: Promise<Program>, what: string) {
  const { status, stdout, output } = await running;
  if (status !== 0) throw new Error(`status ${status} from ${what}\n${output}`);
  return stdout;
}

function findSystemd(pid: number | string): string | undefined {
  try {
    if (readFileSync(`/proc/${pid}/comm`, 'utf8') === 'systemd\n') return String(pid);
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
    return children.map(findSystemd).find(Boolean);
  } catch {
    return undefined;
  }
}

export class Container {
  private constructor(
    private readonly keeper: Program,
    private readonly initPid: string,
    private readonly stage: string,
  ) {}

  /** Debian 13 has its own Node, and QEMU with U-Boot. Debian 12 borrows our Node. */
  static async boot(release: 'bookworm' | 'trixie' = 'bookworm') {
    const script = (name: string) => ['sh', join(import.meta.dirname, name)];
    const building = run([...script('container-root.sh'), release], { env: process.env });
    const root = (await succeed(building, 'mmdebstrap')).trim();
    const stage = mkdtempSync(join(tmpdir(), 'novaboot-container-'));
    const keeper = launch([...script('container-boot.sh'), root, stage, process.execPath]);
    await vi.waitUntil(() => findSystemd(keeper.pid) ?? keeper.status !== undefined, PATIENCE);
    if (keeper.status !== undefined) throw new Error(`no container: ${keeper.output}`);
    const container = new Container(keeper, findSystemd(keeper.pid), stage);
    const state = async () =>
      (await container.run(['systemctl', 'is-system-running', '--wait'])).output;
    await vi.waitUntil(async () => /^(running|degraded)/.test(await state()), PATIENCE);
    await container.sh(`
      mkdir -p /root/.ssh /srv/tftp
      echo "localhost $(cat /etc/ssh/ssh_host_ed25519_key.pub)" >/root/.ssh/known_hosts
      printf 'BatchMode yes\\nKexAlgorithms curve25519-sha256\\n' >/root/.ssh/config
      ssh-keygen -q -t ed25519 -N '' -f /root/.ssh/id_ed25519`);
    // Where Debian 13 stands in for 12, its sshd must not lock out a test's refused logins.
    if (release === 'bookworm')
      await container.sh(`grep -qa persourcepenalties /usr/sbin/sshd || exit 0
        echo PerSourcePenalties no >/etc/ssh/sshd_config.d/test.conf; systemctl reload ssh`);
    return container;
  }

  /** One that is ready for board accounts. */
  static async bootLabServer() {
    const server = await Container.boot();
    await server.installFromNpm();
    await server.sh('adduser-novaboot --setup-host');
    return server;
  }

  /** What `npm pack` would publish. */
  async npmFiles(): Promise<string[]> {
    const flags = ['--dry-run', '--ignore-scripts', '--json', `--cache=${this.stage}`];
    const listing = await succeed(run(['npm', 'pack', ...flags], { cwd: packageRoot }), 'npm pack');
    return JSON.parse(listing)[0].files.map(({ path }) => path);
  }

  /** Unpacks the npm package, as `npm install --global` would without a network. */
  async installFromNpm() {
    const folder = '/usr/local/lib/node_modules/novaboot';
    const files = await this.npmFiles();
    const pty = ['package.json', 'lib', `prebuilds/linux-${process.arch}`];
    const tar = ['tar', '-c', ...files, ...pty.map((path) => `node_modules/node-pty/${path}`)];
    const input = Buffer.from(await succeed(run(tar, { cwd: packageRoot }), 'tar'), 'latin1');
    await this.sh(
      'mkdir -p "$1"; tar -C "$1" -x --no-same-owner; chmod -R go=rX "$1"',
      [folder],
      input,
    );
    const { bin } = JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8'));
    for (const [name, script] of Object.entries(bin)) {
      await this.sh('ln -sf "$1" "$2"', [`${folder}/${script}`, `/usr/local/bin/${name}`]);
    }
  }

  /** Resolves to the path of a checkout's Debian package, outside the container. */
  async buildDeb(checkout = packageRoot) {
    const folder = mkdtempSync(join(this.stage, 'deb-'));
    const env = { DPKG_DEB_COMPRESSOR_TYPE: 'none' };
    await succeed(run([join(checkout, 'scripts/deb'), folder], { env }), 'scripts/deb');
    return join(folder, readdirSync(folder)[0]);
  }

  /** Leaves that package in /tmp/novaboot.deb, and installs it. Resolves to apt's output. */
  async installDeb(checkout = packageRoot) {
    copyFileSync(await this.buildDeb(checkout), this.path('/tmp/novaboot.deb'));
    return this.sh(`${STAND_IN}
      dpkg -s nodejs >/dev/null 2>&1 || stand_in nodejs 20.0
      apt-get -qy --no-install-recommends --reinstall install /tmp/novaboot.deb`);
  }

  /** Where a test finds one of the container's files. */
  path(inside: string) {
    return `/proc/${this.initPid}/root${inside}`;
  }

  read(inside: string) {
    return readFileSync(this.path(inside), 'utf8');
  }

  private enter(command: string[], { networkOf = this }: ContainerOptions) {
    const path = 'PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin';
    const inside = ['setpriv', '--pdeathsig=KILL', 'env', '-C', '/root', 'HOME=/root', path];
    const network = `--net=/proc/${networkOf.initPid}/ns/net`;
    return ['nsenter', '-t', this.initPid, '-a', network, ...inside, ...command];
  }

  start(command: string[], options: ContainerOptions = {}) {
    return start(this.enter(command, options), options);
  }

  run(command: string[], options: ContainerOptions = {}) {
    return run(this.enter(command, options), options);
  }

  /** Runs a script as root, with `args` as $1..., and returns its output. It must succeed. */
  sh(script: string, args: string[] = [], input: string | Buffer = '') {
    return succeed(this.run(['sh', '-ec', script, 'sh', ...args], { input }), script);
  }

  async destroy() {
    this.keeper.stdin.end();
    await this.keeper.exited;
    rmSync(this.stage, { recursive: true, force: true });
  }
}
