import type { Tree, TreeClock } from '../../../daemon/monitor/tree/tree.ts';
import { formatCount, formatOffset, formatSeconds, formatTable } from '../../../text/format.ts';
import { plainText } from '../../../text/plain-text.ts';

const MAX_BAD_NAMED = 10;

/** The lines that lead to each clock from its parent. */
function branchesOf(clocks: readonly TreeClock[]): string[] {
  // Read from the bottom up, this says for each depth whether a further sibling is to come.
  const continues: boolean[] = [];
  return clocks
    .toReversed()
    .map(({ depth }) => {
      const parts = Array.from({ length: depth }, (_, index) => {
        if (index + 1 < depth) return continues[index + 1] ? '│ ' : '  ';
        return continues[depth] ? '├ ' : '└ ';
      });
      continues.length = depth;
      continues[depth] = true;
      return parts.join('');
    })
    .reverse();
}

function notesOf(clock: TreeClock, self: string): string {
  const { problems, alarms, firstBad, delayOutOfLine, offsetMethod, identity } = clock;
  const notes = [
    ...new Set([...problems, ...alarms]),
    ...(delayOutOfLine ? ['delay out of line'] : []),
    ...(offsetMethod ? [`offset by ${offsetMethod}`] : []),
    ...(identity === self ? ['this host'] : []),
  ];
  return (firstBad ? '<- first bad hop: ' : '') + notes.join(', ');
}

function rowOf(clock: TreeClock, branch: string, self: string): string[] {
  const shown = (seconds: number | null, format: typeof formatSeconds): string =>
    seconds === null ? '-' : format(seconds);
  return [
    branch + clock.identity,
    clock.name ?? '-',
    clock.address ?? '-',
    clock.state ?? (clock.source === 'clients' ? 'no answer' : '-'),
    shown(clock.offsetSeconds, formatOffset),
    shown(clock.pathDelaySeconds, formatSeconds),
    shown(clock.errorBoundSeconds, formatSeconds),
    notesOf(clock, self),
  ].map(plainText);
}

function verdictLines({ clocks }: Tree): string[] {
  const nameOf = (identity: string): string => {
    const name = clocks.find((clock) => clock.identity === identity)?.name;
    return name ? `${identity} (${name})` : identity;
  };
  const bad = clocks.filter(({ firstBad }) => firstBad);
  const lines = bad.slice(0, MAX_BAD_NAMED).map(({ identity, parent, problems }) => {
    const hop = parent ? `${nameOf(parent)} to ${nameOf(identity)}` : `${nameOf(identity)}, which has no master`;
    return plainText(`First bad hop: ${hop}: ${problems.join(', ')}`);
  });
  const count = formatCount(clocks.length, 'clock');
  const slow = clocks.filter(({ delayOutOfLine }) => delayOutOfLine).slice(0, MAX_BAD_NAMED);
  return [
    bad.length === 0 ? `${count}, and no hop is known to be bad.` : `${count}.`,
    ...slow.map(({ identity }) => plainText(`The path delay to ${nameOf(identity)} is far above the others.`)),
    ...lines,
  ];
}

export function treeLines(tree: Tree): string[] {
  const header = ['Clock', 'Name', 'Address', 'State', 'Offset', 'Path delay', 'Bound', 'Notes'];
  const branches = branchesOf(tree.clocks);
  const rows = tree.clocks.map((clock, index) => rowOf(clock, branches[index] ?? '', tree.self));
  return [...formatTable([header, ...rows]), '', ...verdictLines(tree)];
}
