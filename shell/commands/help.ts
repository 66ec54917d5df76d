// help [COMMAND]
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { formatTable } from '../../text/table.ts';
import { type Command, mayRun, type Request, usageOf } from './command.ts';

const SECTIONS = ['Target', 'Other', 'Admin'] as const;

function sectionOf(command: Command, { caller }: Request): (typeof SECTIONS)[number] {
  if (command.who === 'admin' && caller.isAdmin) return 'Admin';
  return command.turn || command.usesBoard ? 'Target' : 'Other';
}

const FOOTER = `Run one as ssh ACCOUNT@SERVER COMMAND, with ssh -t for a console.
To upload a file: scp FILE ACCOUNT@SERVER:
`;

async function describe({ commands }: Request, name: string): Promise<string> {
  const command = Object.hasOwn(commands, name) ? commands[name] : undefined;
  if (!command) throw new Failure(`there is no command ${excerpt(name)}; help lists them`);
  const isOpen = command.isOpened ?? command.isLeftToBoard;
  const forWhom = isOpen ? 'admins, unless the board allows it to all' : 'admins only';
  const note = command.who === 'admin' ? `It is for ${forWhom}.\n` : '';
  const options = (await command.describeOptions?.()) ?? '';
  return `usage: ${usageOf(name, command)}\n\n${command.summary}.\n${note}${options}`;
}

async function list(request: Request): Promise<string> {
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
  return [...texts, FOOTER].join('\n');
}

export async function run(request: Request): Promise<number> {
  const [name] = request.args;
  process.stdout.write(await (name === undefined ? list(request) : describe(request, name)));
  return 0;
}
