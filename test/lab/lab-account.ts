// A lab account and its boards, in a sandbox with a real sshd and a real sudo.
import { Board, type Lab } from './lab.ts';

// The sandbox's sshd has a configuration of its own, so it is not reloaded and serves no lab's keys.
// Each board has the users' keys itself. test/packaging/lab.test.ts has an sshd that serves them.
const MAKE_LAB = `
lab=$1
mountpoint -q /var/lib || mount -t tmpfs -o mode=755 tmpfs /var/lib
echo 'PidFile none' >/etc/ssh/sshd_config.d/novaboot.conf
mkdir -p /usr/local/sbin
ln -sf /usr/local/bin/novaboot-power /usr/local/sbin/
echo '%novaboot ALL = (root) NOPASSWD: /usr/local/sbin/novaboot-power wake-lab, /usr/local/sbin/novaboot-power spare-queues' >/etc/sudoers.d/wake
cd /home/student/.ssh
adduser-novaboot --lab --key admin.pub "$lab"
for user in alice bob carol; do
  echo "command=\\"user $user\\" $(cat "$user.pub")"
done >>"/home/$lab/.ssh/authorized_keys"
`;

let labs = 0;

/** It takes the same calls as a board: `account.hold('alice')`, `account.run('admin', 'status')`. */
export class LabAccount extends Board {
  static async create(lab: Lab, name = `lab${++labs}`) {
    await lab.box.sh(MAKE_LAB, [name]);
    return new LabAccount(lab, name);
  }

  /** A new board with this ~/.novaboot-shell, in this lab. */
  async addBoard(config: string, options: { name?: string } = {}) {
    const board = await this.lab.addBoard(config, options);
    await this.join(board);
    return board;
  }

  async join(board: Board) {
    const join = 'chmod 711 "/home/$2"; adduser-novaboot --in-lab="$1" --join "$2"';
    await this.lab.box.sh(join, [this.name, board.name]);
  }

  async leave(board: Board) {
    await this.lab.box.sh('adduser-novaboot --leave "$1"', [board.name]);
  }
}
