// What the status shows of each source.
import { boundSecondsOf } from '../../servo/selection/reading.ts';
import type { Vote } from '../../servo/selection/vote.ts';
import type { Port } from '../port/port.ts';
import { compareCandidates } from '../selection/best-master.ts';
import { isSamePath } from '../selection/foreign-master.ts';
import { LIMITS } from '../support/limits.ts';
import type { ClockIdentity } from '../wire/identity.ts';
import type { MeasuredSource } from './measured-source.ts';
import type { SourceSnapshot, Standing } from './source-snapshot.ts';

export interface Outcome {
  readonly vote: Vote<ClockIdentity>;
  readonly voters: readonly MeasuredSource[];
  readonly followed: MeasuredSource | undefined;
}

function standingOf(measured: MeasuredSource, { vote, voters, followed }: Outcome): Standing {
  if (measured === followed) return 'chosen';
  const { identity } = measured.master.grandmaster;
  const dissent = vote.dissentOf(identity);
  if (dissent === 'false' || dissent === 'jumped') return 'false';
  if (measured.reading === undefined) return 'unmeasured';
  if (dissent === 'apart' || identity === followed?.master.grandmaster.identity) return 'worse';
  if (!voters.includes(measured)) return 'worse';
  return dissent ?? 'agreeing';
}

/** Port by port and best ranked first, and then the masters that a unicast table names and that are not heard. */
export function listSources(
  ports: readonly Port[],
  all: readonly MeasuredSource[],
  outcome: Outcome,
): SourceSnapshot[] {
  return ports.flatMap(({ name: portName, foreignMasters, settings }) => {
    const heard = foreignMasters.measurable().sort(compareCandidates);
    const named = settings.unicastMasters?.addresses ?? [];
    const listed = heard.flatMap((master, index): SourceSnapshot[] => {
      const measured = all.filter((each) => isSamePath(each.master, master));
      const { address, sender: portIdentity, grandmaster } = master;
      const unmeasured = { ...UNMEASURED, portName, address, portIdentity, grandmaster: grandmaster.identity };
      if (measured.length === 0) return index < LIMITS.measuredMasters || named.includes(address) ? [unmeasured] : [];
      return measured.map((each) => ({ ...unmeasured, ...describe(each, outcome) }));
    });
    const silent = named.filter((address) => !heard.some((master) => master.address === address));
    return [...listed, ...silent.map((address) => ({ ...UNMEASURED, portName, address }))];
  });
}

const UNMEASURED = {
  portIdentity: undefined,
  grandmaster: undefined,
  method: 'plain',
  standing: 'unmeasured',
  offsetSeconds: undefined,
  boundSeconds: undefined,
  asymmetrySeconds: undefined,
} as const;

function describe(measured: MeasuredSource, outcome: Outcome): Partial<SourceSnapshot> {
  const { method, reading, asymmetrySeconds } = measured;
  return {
    method,
    standing: standingOf(measured, outcome),
    offsetSeconds: reading?.offsetSeconds,
    boundSeconds: reading && boundSecondsOf(reading),
    asymmetrySeconds,
  };
}
