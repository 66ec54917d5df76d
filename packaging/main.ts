// Usage: scripts/deb [FOLDER]
// Lays the built package out as Debian wants it, and packs it into FOLDER.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { hostFiles } from '../adduser/host-files.ts';
import { DEBIAN_INSTALLATION } from '../adduser/installation.ts';
import { novabootCompletion } from '../client/options/completion.ts';
import { packageRoot } from '../process/installation.ts';
import { spawnSync } from '../process/spawn.ts';
import { toolEnvironment } from '../process/tool.ts';
import { causeOf, Failure, reportFailure } from '../text/failure.ts';
import { serverCompletions } from './completion.ts';
import { manuals } from './manuals.ts';

const { root, node } = DEBIAN_INSTALLATION;
const PTY = 'node_modules/node-pty';
const PAYLOAD = [
  ...['package.json', 'dist', 'units', 'sudoers.d', 'adduser/template.sh'],
  ...['package.json', 'LICENSE', `prebuilds/linux-${process.arch}`].map((file) => `${PTY}/${file}`),
];
const COMMAND_FOLDERS = {
  novaboot: '/usr/bin',
  'novaboot-shell': '/usr/bin',
  'adduser-novaboot': '/usr/sbin',
};

const BUNDLED = 'novaboot bundles the following libraries, each under its own licence.\n';

const tree = fs.mkdtempSync(join(tmpdir(), 'novaboot-deb-'));
const source = (path: string): string => fs.readFileSync(join(packageRoot, path), 'utf8');

function run(program: string, ...args: string[]): string {
  const options = { cwd: tree, env: toolEnvironment(), encoding: 'utf8' } as const;
  const { status, stdout, stderr, error } = spawnSync(program, args, options);
  if (status !== 0) throw new Failure(`${program}: ${error ? causeOf(error) : stderr.trim()}`);
  return stdout;
}

function staged(path: string): string {
  fs.mkdirSync(dirname(join(tree, path)), { recursive: true });
  return join(tree, path);
}

function write(path: string, content: string | Buffer, mode: number = 0o644): void {
  fs.writeFileSync(staged(path), content, { mode });
}

function copy(from: string, to: string): void {
  // A code cache fits one Node binary, so postinst makes it on the server.
  const filter = (path: string): boolean => !/\.(ts|map|cache)$/.test(path);
  fs.cpSync(join(packageRoot, from), staged(to), { recursive: true, filter });
  // The checkout's modes depend on its owner's umask.
  run('chmod', '-R', 'u=rwX,go=rX', staged(to));
}

function stagePrograms(): void {
  for (const path of PAYLOAD) copy(path, join(root, path));
  for (const [name, folder] of Object.entries(COMMAND_FOLDERS)) {
    const script = join(root, 'dist', `${name}.cjs`);
    write(script, source(`dist/${name}.cjs`).replace(/^#!\/usr\/bin\/env node/, `#!${node}`));
    fs.symlinkSync(relative(folder, script), staged(join(folder, name)));
  }
}

function stageDocumentation(): void {
  for (const [page, roff] of Object.entries(manuals(source('docs/settings.md')))) {
    write(`/usr/share/man/man${page.at(-1)}/${page}.gz`, gzipSync(roff, { level: 9 }));
  }
  const completions = { novaboot: novabootCompletion(), ...serverCompletions() };
  for (const [name, script] of Object.entries(completions)) {
    write(`/usr/share/bash-completion/completions/${name}`, script);
  }
  copy('docs', '/usr/share/doc/novaboot');
  copy('CHANGELOG.md', '/usr/share/doc/novaboot/CHANGELOG.md');
  const notices = [source('LICENSE'), BUNDLED, source('dist/THIRD-PARTY-LICENCES')];
  write('/usr/share/doc/novaboot/copyright', notices.join('\n'));
}

function stageControl(configurationFiles: readonly string[]): void {
  const values: Record<string, string> = {
    VERSION: (JSON.parse(source('package.json')) as { version: string }).version.replace('-', '~'),
    ARCHITECTURE: run('dpkg', '--print-architecture').trim(),
    SIZE: String(parseInt(run('du', '-sk', '--apparent-size'))),
  };
  const fill = (_: string, name: string): string => values[name] ?? '';
  write('DEBIAN/control', source('packaging/control').replace(/@([A-Z]+)@/g, fill));
  write('DEBIAN/conffiles', `${configurationFiles.join('\n')}\n`);
  write('DEBIAN/triggers', `interest-noawait ${node}\n`);
  write('DEBIAN/md5sums', run('find', 'usr', '-type', 'f', '-exec', 'md5sum', '{}', '+'));
  for (const name of ['preinst', 'postinst', 'prerm', 'postrm']) {
    write(`DEBIAN/${name}`, source(`packaging/${name}`), 0o755);
  }
}

try {
  process.umask(0o022);
  fs.chmodSync(tree, 0o755);
  stagePrograms();
  stageDocumentation();
  const files = hostFiles(DEBIAN_INSTALLATION);
  for (const { path, content, mode } of files) write(path, content, mode);
  stageControl(files.map(({ path }) => path).filter((path) => path.startsWith('/etc/')));
  const folder = resolve(process.argv[2] ?? '.');
  process.stdout.write(run('dpkg-deb', '--root-owner-group', '--build', tree, folder));
} catch (error) {
  process.exitCode = reportFailure('deb', error);
} finally {
  fs.rmSync(tree, { recursive: true });
}
