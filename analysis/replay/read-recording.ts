import { parseRecord, RECORDING_VERSION } from '../../formats/recording.ts';
import { InputFault, type Remarks } from '../../text/input.ts';
import { FreeRunningOscillator } from './free-running-oscillator.ts';
import type { Timeline } from './timeline.ts';
import type { ReplayItem } from './trial.ts';

export async function* readRecording(
  lines: AsyncIterable<string>,
  remarks: Remarks,
  timeline: Timeline,
): AsyncGenerator<ReplayItem> {
  const oscillator = new FreeRunningOscillator(timeline, 'master');
  let line = 0;
  for await (const text of lines) {
    line++;
    if (text.trim() === '') continue;
    const record = parseRecord(text);
    switch (record?.kind) {
      case 'header':
        if (record.version !== RECORDING_VERSION) {
          throw new InputFault(
            `this kptpd reads recordings of version ${RECORDING_VERSION}, not ${record.version}`,
            line,
          );
        }
        if (!record.continues) oscillator.newRun('restart');
        break;
      case 'master':
        oscillator.newMaster();
        break;
      case 'frequency':
        oscillator.frequencyApplied(record.atSeconds, record.frequency);
        break;
      case 'step':
        oscillator.stepApplied(record.stepNs);
        break;
      case 'sample':
        yield* oscillator.measure(record.atSeconds, record.sample);
        break;
      case undefined:
        remarks.skip('skipped, as it is cut off or damaged', line);
    }
  }
}
