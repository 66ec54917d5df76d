// The root file system of one turn, by root_cmd or else by root_server.
import { accessSync, constants, lstatSync } from 'node:fs';
import { join } from 'node:path';
import { toolEnvironment } from '../../process/tool.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { configuredScript, type ShellConfig } from '../account/config.ts';
import { DISK_ROLES, diskFile, type DiskRole, type SystemOffer } from '../protocol.ts';
import { privateFolder } from '../upload/store/users.ts';
import { planExport, removeExports } from './nbd.ts';
import { type DiskServer, startDiskServer } from './server.ts';

export function systemOffer({ base, commands, rootServer }: ShellConfig): SystemOffer {
  const { root, ...files } = base;
  const servesRootBy = commands.root_cmd.trim() ? 'command' : rootServer && 'nbd';
  return { base: { ...files, hasRoot: root !== undefined }, servesRootBy };
}

/** A link could lead to a file that the user may name but not read. */
function uploadedDisk(user: string, role: DiskRole): string {
  const path = join(privateFolder(user), diskFile(role));
  if (lstatSync(path, { throwIfNoEntry: false })?.isFile()) return path;
  throw new Failure(`${diskFile(role)} has not been uploaded as a plain file`);
}

function baseRoot({ base: { root }, path }: ShellConfig): string {
  if (!root) throw new Failure(`base_root is not set in ${path}; ask the board's admin`);
  try {
    accessSync(root, constants.R_OK);
    return root;
  } catch (error) {
    throw new Failure(`cannot read base_root ${root}: ${causeOf(error)}; ask the board's admin`);
  }
}

export class TurnRoot {
  private readonly servers: DiskServer[] = [];
  private isOver = false;
  /** Of the disks that are served now. Nobody but the holder may see them on the console. */
  secrets: string[] = [];

  constructor(
    private readonly config: ShellConfig,
    private readonly user: string,
  ) {}

  /** Drops what an earlier boot has written. Resolves to the kernel arguments. */
  async serve(uploaded: readonly DiskRole[]): Promise<string> {
    const { config, user } = this;
    const { rootServer, env } = config;
    await this.endServers();
    const root = uploaded.includes('root') ? uploadedDisk(user, 'root') : baseRoot(config);
    if (systemOffer(config).servesRootBy === 'command') {
      return this.start('root_cmd', configuredScript('run', 'root_cmd'), { ...env, NB_FILE: root });
    }
    if (!rootServer) {
      throw new Failure(`neither root_server nor root_cmd is set in ${config.path}`);
    }
    const args: string[] = [];
    this.secrets = [];
    removeExports();
    for (const [index, role] of DISK_ROLES.entries()) {
      if (role !== 'root' && !uploaded.includes(role)) continue;
      const image = role === 'root' ? root : uploadedDisk(user, role);
      const { command, secret, url } = await planExport(rootServer, image, index);
      await this.start('nbdkit', command, toolEnvironment());
      this.secrets.push(secret);
      args.push(`novaboot.${role}=${url}`);
    }
    return args.join(' ');
  }

  /** Also breaks off a `serve` that still waits. */
  async end(): Promise<void> {
    this.isOver = true;
    await this.endServers();
    if (this.secrets.length > 0) removeExports();
  }

  private async endServers(): Promise<void> {
    await Promise.all(this.servers.splice(0).map((server) => server.end()));
  }

  private async start(
    name: string,
    command: readonly string[],
    env: NodeJS.ProcessEnv,
  ): Promise<string> {
    const server = await startDiskServer(name, command, env, this.config.commandSeconds);
    this.servers.push(server);
    const [line] = await Promise.all([server.ready, this.isOver && this.endServers()]);
    return line;
  }
}
