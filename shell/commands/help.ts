// help
import { formatTable } from '../../text/table.ts';
import { type Command, mayRun, type Request, usageOf } from './command.ts';

const SECTIONS = ['Target', 'Other', 'Admin'] as const;

function sectionOf(command: Command, { caller }: Request): (typeof SECTIONS)[number] {
  if (command.who === 'admin' && caller.isAdmin) return 'Admin';
  return command.turn || command.usesBoard ? 'Target' : 'Other';
}

export async function run(request: Request): Promise<number> {
  const shown: [name: string, command: Command][] = [];
  for (const [name, command] of Object.entries(request.commands)) {
    if (command.isInternal) continue;
    if (await mayRun(command, request).catch(() => false)) shown.push([name, command]);
  }
  const texts = SECTIONS.flatMap((section) => {
    const rows = shown
      .filter(([, command]) => sectionOf(command, request) === section)
      .map(([name, command]) => ['', usageOf(name, command), command.summary]);
    return rows.length === 0 ? [] : `${section} commands:\n${formatTable(rows)}`;
  });
  process.stdout.write(texts.join('\n'));
  return 0;
}
