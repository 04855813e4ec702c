import type { Leap } from '../../servo/host.ts';
import { NS_PER_SECOND } from '../../servo/units.ts';
import type { NodeSettings } from '../settings.ts';
import type { TimeProperties } from '../snapshot.ts';
import { FLAGS } from '../wire/messages.ts';

export const INTERNAL_OSCILLATOR = 0xa0;

/** Wire time minus UTC. The offset applies exactly when ptpTimescale is set, whether or not it is marked valid. */
export function wireOffsetNs(properties: TimeProperties): bigint {
  return properties.ptpTimescale ? BigInt(properties.currentUtcOffset) * NS_PER_SECOND : 0n;
}

export function configuredProperties(settings: NodeSettings): TimeProperties {
  return {
    currentUtcOffset: settings.utc_offset,
    currentUtcOffsetValid: settings.currentUtcOffsetValid,
    leap: leapOf(settings.leap61, settings.leap59),
    ptpTimescale: settings.ptpTimescale,
    timeTraceable: settings.timeTraceable,
    frequencyTraceable: settings.frequencyTraceable,
    timeSource: settings.timeSource,
  };
}

/** In holdover the master's timescale is kept, so that clients see no jump. Its traceability is not. */
export function holdoverProperties(inherited: TimeProperties): TimeProperties {
  return { ...inherited, timeTraceable: false, frequencyTraceable: false, timeSource: INTERNAL_OSCILLATOR };
}

export function propertiesFromFlags(flags: number, currentUtcOffset: number, timeSource: number): TimeProperties {
  const isSet = (flag: number): boolean => (flags & flag) !== 0;
  return {
    currentUtcOffset,
    currentUtcOffsetValid: isSet(FLAGS.currentUtcOffsetValid),
    leap: leapOf(isSet(FLAGS.leap61), isSet(FLAGS.leap59)),
    ptpTimescale: isSet(FLAGS.ptpTimescale),
    timeTraceable: isSet(FLAGS.timeTraceable),
    frequencyTraceable: isSet(FLAGS.frequencyTraceable),
    timeSource,
  };
}

export function flagsFromProperties(properties: TimeProperties): number {
  return (
    (properties.leap === 1 ? FLAGS.leap61 : 0) |
    (properties.leap === -1 ? FLAGS.leap59 : 0) |
    (properties.currentUtcOffsetValid ? FLAGS.currentUtcOffsetValid : 0) |
    (properties.ptpTimescale ? FLAGS.ptpTimescale : 0) |
    (properties.timeTraceable ? FLAGS.timeTraceable : 0) |
    (properties.frequencyTraceable ? FLAGS.frequencyTraceable : 0)
  );
}

/** Both flags at once contradict each other, and count as none. */
function leapOf(leap61: boolean, leap59: boolean): Leap {
  if (leap61 === leap59) return 0;
  return leap61 ? 1 : -1;
}
