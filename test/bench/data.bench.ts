// The fast way for data, from the command line, the library and pytest, beside 9p and plain nc.
import { join } from 'node:path';
import { describe, onTestFinished, test } from 'vitest';
import { BOARD_CONFIG, qemuCommand } from '../../demo/board.ts';
import { packageRoot } from '../../process/installation.ts';
import { useDebianSystem } from '../lab/debian-system.ts';
import { useKernelBuild } from '../lab/kernel-build.ts';
import { useLab } from '../lab/lab.ts';
import { built, type Program, run, scratchFolder } from '../lab/program.ts';
import { withPcStarter } from '../lab/starter-cache.ts';
import { figure, report, succeeds } from './measure.ts';

const SCRIPTS = join(import.meta.dirname, 'data');
const ROWS = {
  put: 'put large',
  get: 'get /tmp/large',
  output: 'cat /tmp/large',
  input: 'cat >/dev/null',
  'put, small files': 'put small',
  'get, small files': 'get /tmp/small',
};

interface Amounts {
  megabytes: number;
  files: number;
}

/** `first` has the network brought up, which happens once in a boot. */
const makeFiles = ({ megabytes, files }: Amounts, few: number) => `
  head -c ${megabytes}000000 /dev/urandom >large; head -c 100000 large >first
  mkdir small; head -c ${files}000 large | (cd small; split -b 1000 -a 4)
  mkdir few; head -c ${few}000 large | (cd few; split -b 1000 -a 4)`;

/** Each gets the arguments that boot the system, as $@. */
const FRONTS = {
  'command line': `"${built('novaboot')}" "$@" --timings --put=first:/tmp/ \
    --put=large:/tmp/ --get=/tmp/large:back/ --run='cat /tmp/large; rm /tmp/large' \
    --put=small:/tmp/ --get=/tmp/small:back/ --exec='cat >/dev/null' <large >/dev/null`,
  library: `node "${SCRIPTS}/library.js" "$@"`,
  pytest: `PYTHONPATH="${packageRoot}/python" NOVABOOT_PROGRAM="${built('novaboot')}" \
    /usr/bin/python3 -B -m pytest -qs -p pytest_novaboot.plugin -p no:cacheprovider \
    "${SCRIPTS}/test_data.py" --novaboot="$*"`,
};

type Sh = (script: string, args?: string[]) => Promise<Program>;

/** By how the names of the timed steps begin. */
function secondsOf({ stderr }: Program, name: string) {
  const steps = [...stderr.matchAll(/^novaboot: +([\d.]+) s {2}(.*)/gm)];
  return Number(steps.find(([, , step]) => step.startsWith(name))?.[1]);
}

/** The board's own `commands` for each row, after `setUp`. They copy so many small `files`. */
interface Floor {
  name: string;
  files: number;
  setUp: string[];
  commands: Record<string, string>;
}

async function measure(title: string, sh: Sh, boot: string[], amounts: Amounts, floor: Floor) {
  const { megabytes, files } = amounts;
  await succeeds(sh(makeFiles(amounts, floor.files)));
  const steps = Object.entries(floor.commands).map(([row, code]) => `--run=: ${row}.; ${code}`);
  const plain = await succeeds(
    sh(`"${built('novaboot')}" "$@"`, [...boot, '--timings', ...floor.setUp, ...steps]),
  );
  for (const [front, script] of Object.entries(FRONTS)) {
    const ours = await succeeds(
      sh(`rm -rf back; ${script} && cmp large back/large && diff -r small back/small`, boot),
    );
    for (const [row, name] of Object.entries(ROWS)) {
      const isSmall = row.includes('small');
      const unit = isSmall ? 'files/s' : 'MB/s';
      const rate = (isSmall ? files : megabytes) / secondsOf(ours, name);
      const like = { output: 'get', input: 'put' }[row] ?? row;
      const floorRate = (isSmall ? floor.files : megabytes) / secondsOf(plain, `: ${like}.`);
      const beside = `${floor.name} ${figure(floorRate)} ${unit} (ratio ${figure(rate / floorRate)})`;
      report(`${title}, ${front}, ${row}`, `${figure(rate)} ${unit}; ${beside}`);
    }
  }
}

describe('data in QEMU', () => {
  const kernel = useKernelBuild();

  test('beside 9p', async () => {
    const cwd = scratchFolder();
    const { env } = withPcStarter();
    const sh: Sh = (script, args = []) => run(['sh', '-c', script, 'sh', ...args], { cwd, env });
    const share = `-virtfs local,path=${cwd},mount_tag=here,security_model=none`;
    const amounts = { megabytes: 50, files: 10_000 };
    await measure('QEMU', sh, [`${kernel.build}/arch/x86/boot/bzImage`], amounts, {
      name: '9p',
      files: 500,
      setUp: [
        `--qemu-append=${share}`,
        '--run=mkdir /h; mount -t 9p -o trans=virtio,msize=512000 here /h; mkdir /h/back',
      ],
      commands: {
        put: 'cp /h/large /tmp',
        get: 'cp /tmp/large /h/back',
        'put, small files': 'cp -r /h/few /tmp',
        'get, small files': 'cp -r /tmp/few /h/back',
      },
    });
  });
});

describe("data on a lab's board", () => {
  const lab = useLab();
  const debian = useDebianSystem();

  test('beside nc', async () => {
    const board = await lab.addBoard(`${BOARD_CONFIG}root_server=10.0.2.2\n`);
    const cwd = (
      await lab.box.sh('mktemp -d /home/student/XXXXXX', [], { user: 'student' })
    ).trim();
    const env = { XDG_CACHE_HOME: `${cwd}/cache` };
    const sh: Sh = (script, args = []) =>
      lab.run(['sh', '-c', script, 'sh', ...args], { cwd, env });
    const setUp = `cp -r "$1/cache" "$1/vmlinuz" .; printf 'load vmlinuz quiet\\nmodules %s\\n' "$1/kernel" >s`;
    await succeeds(sh(setUp, [debian.folder]));
    await board.sh('mkdir -p tftproot');
    // The sandbox has no network but its own loopback.
    const qemu = qemuCommand('armhf').map((word) => word.replace(',restrict=on', ''));
    const serve = (port: number, way: string, code: string) =>
      lab.start(['socat', way, `TCP-LISTEN:${port},bind=127.0.0.1,reuseaddr`, `SYSTEM:${code}`], {
        cwd,
      });
    const programs = [
      lab.start(qemu, { user: board.name }),
      serve(7001, '-U', 'cat large'),
      serve(7002, '-u', 'cat >plain'),
      serve(7003, '-U', 'tar c few'),
      serve(7004, '-u', 'mkdir back; tar x -C back'),
    ];
    onTestFinished(() => Promise.all(programs.map((one) => (one.kill(), one.exited))));
    // The emulated board takes 3 ms to put and get a small file.
    const amounts = { megabytes: 20, files: 2000 };
    await measure('lab', sh, ['s', `--ssh=${board.as('alice')}`], amounts, {
      name: 'nc',
      files: 1000,
      setUp: ['--run=novaboot-network'],
      commands: {
        put: 'nc 10.0.2.2 7001 >/tmp/large',
        get: 'nc 10.0.2.2 7002 </tmp/large; rm /tmp/large',
        'put, small files': 'nc 10.0.2.2 7003 | tar x -C /tmp',
        'get, small files': 'tar c -C /tmp few | nc 10.0.2.2 7004',
      },
    });
  });
});
