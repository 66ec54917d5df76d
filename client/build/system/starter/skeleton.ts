// The mounts and files that programs expect of any Linux. starter-linux.sh puts them in place.

/** A file's text, or else a link or a folder. A text that starts with #! is a program. */
export type Entry = string | { readonly link: string } | { readonly folderMode: number };

const FOLDER = { folderMode: 0o755 };
const FOLDER_FOR_ALL = { folderMode: 0o1777 };

function lines(...texts: string[]): string {
  return texts.map((text) => `${text}\n`).join('');
}

/** One `mount -a` does a whole list. */
function fstab(...mounts: [type: string, folder: string, options?: string][]): string {
  return lines(
    ...mounts.map(([type, folder, options = 'defaults']) => `${type} ${folder} ${type} ${options}`),
  );
}

export const FIRST_MOUNTS: string = fstab(
  ['proc', '/proc'],
  ['sysfs', '/sys'],
  ['devtmpfs', '/dev'],
);

export const USUAL_MOUNTS: string = fstab(
  ['devpts', '/dev/pts', 'gid=5,mode=620,ptmxmode=666'],
  ['tmpfs', '/dev/shm', 'mode=1777'],
  ['tmpfs', '/run', 'mode=755'],
  ['mqueue', '/dev/mqueue'],
  ['hugetlbfs', '/dev/hugepages'],
  ['debugfs', '/sys/kernel/debug'],
  ['tracefs', '/sys/kernel/tracing'],
  ['securityfs', '/sys/kernel/security'],
  ['configfs', '/sys/kernel/config'],
  ['cgroup2', '/sys/fs/cgroup'],
  ['bpf', '/sys/fs/bpf'],
  ['pstore', '/sys/fs/pstore'],
);

export const SKELETON: Readonly<Record<string, Entry>> = {
  'dev/fd': { link: '/proc/self/fd' },
  'dev/stdin': { link: '/proc/self/fd/0' },
  'dev/stdout': { link: '/proc/self/fd/1' },
  'dev/stderr': { link: '/proc/self/fd/2' },
  'etc/group': lines('root:x:0:', 'tty:x:5:', 'nogroup:x:65534:'),
  'etc/hostname': lines('novaboot'),
  'etc/hosts': lines('127.0.0.1 localhost', '127.0.1.1 novaboot', '::1 localhost ip6-localhost'),
  'etc/mtab': { link: '/proc/self/mounts' },
  'etc/passwd': lines('root:x:0:0:root:/root:/bin/sh', 'nobody:x:65534:65534:nobody:/:/bin/sh'),
  home: FOLDER,
  mnt: FOLDER,
  root: { folderMode: 0o700 },
  'run/lock': FOLDER_FOR_ALL,
  sbin: FOLDER,
  tmp: FOLDER_FOR_ALL,
  'usr/bin': FOLDER,
  'usr/sbin': FOLDER,
  'var/lib': FOLDER,
  'var/lock': { link: '/run/lock' },
  'var/log': FOLDER,
  'var/run': { link: '/run' },
  'var/tmp': FOLDER_FOR_ALL,
};
