// dist/scheduler.cjs. queue/call-scheduler.ts starts it with its folder's lock held, and it leaves
// when nobody waits or holds. With --wake it is only such a caller, whom a board has asked for.
import { causeOf } from '../../../text/failure.ts';
import { ownLab } from '../../account/membership.ts';
import { syslog } from '../../account/syslog.ts';
import { askOwnScheduler, FROZEN_MS, SCHEDULER_SOCKET } from '../../queue/call-scheduler.ts';
import * as folders from '../../queue/queue-folder.ts';
import { listenIn } from '../../queue/sessions.ts';
import { Scheduler } from './scheduler.ts';

async function run(): Promise<void> {
  const scheduler = new Scheduler(ownLab(), () => {
    listener.close();
    void scheduler.close().finally(() => process.exit(0));
  });
  // The shell that has started us brings the settings, unless it has died meanwhile.
  setTimeout(() => scheduler.start(), FROZEN_MS);
  for (const folder of folders.privateFolders()) {
    folders.removeQueueEntry(`${folder}/${SCHEDULER_SOCKET}`);
  }
  const listener = await folders.createInQueue(folders.privateQueue, (folder) =>
    listenIn(folder, SCHEDULER_SOCKET, (socket) => {
      void scheduler.serve(socket);
    }),
  );
}

process.on('uncaughtException', (error) => {
  syslog({ name: '(scheduler)', isAdmin: false, from: 'local' }, `failed: ${causeOf(error)}`);
  process.exit(1);
});
// Node would open its debugger's port.
process.on('SIGUSR1', () => {});
void (process.argv[2] === '--wake' ? askOwnScheduler({}) : run());
