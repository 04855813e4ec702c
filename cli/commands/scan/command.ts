import { setTimeout as sleep } from 'node:timers/promises';
import { describeError, UserError } from '../../../text/user-error.ts';
import { ADDON_REMEDY } from '../../../transport/interfaces/faults.ts';
import { interfaceNames, interfaceState } from '../../../transport/interfaces/interface-state.ts';
import { addonFailure } from '../../../transport/sockets/addon.ts';
import { defineCommand } from '../../command.ts';
import { printLines } from '../../output/terminal.ts';
import { secondsFlag } from '../../parsing/flags.ts';
import { Survey } from './survey.ts';
import { surveyLines } from './survey-text.ts';
import { openTaps, type Tap } from './taps.ts';

const SCAN_VERSION = 1;

function indexOfUsable(name: string): number {
  const state = interfaceState(name);
  if (!state) throw new UserError(`There is no interface "${name}". This host has ${interfaceNames().join(', ')}.`);
  if (!state.isUp) throw new UserError(`${name} is down. Run "ip link set ${name} up".`);
  if (!state.hasCarrier) throw new UserError(`${name} has no carrier. Check the cable and its other end.`);
  return state.index;
}

function listen(interfaceName: string, survey: Survey): Tap[] {
  const interfaceIndex = indexOfUsable(interfaceName);
  try {
    return openTaps({ interfaceName, interfaceIndex, onHeard: (heard) => heard && survey.add(heard) });
  } catch (error) {
    throw new UserError(
      `Cannot listen on ${interfaceName}: ${describeError(error)}. Run as root, or with CAP_NET_RAW.`,
    );
  }
}

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option('interface', {
        alias: 'i',
        type: 'string',
        demandOption: true,
        requiresArg: true,
        describe: 'Where to listen',
      })
      .option('duration', { ...secondsFlag('duration', 'Seconds to listen'), default: 5 })
      .option('json', { type: 'boolean', describe: 'Print JSON' })
      .example('$0 scan -i eth0', 'Who serves time here? It sends no PTP, and works beside a running daemon'),

  async run({ interface: interfaceName, duration, json }) {
    if (Array.isArray(interfaceName)) throw new UserError('Scan one interface at a time.');
    const survey = new Survey();
    const taps = listen(interfaceName, survey);
    if (taps.length === 0) {
      throw new UserError(
        `Scanning needs the optional raw-socket package or the native addon, and neither loads. ${ADDON_REMEDY}`,
      );
    }
    const transports = taps.map((tap) => tap.transport);
    if (addonFailure())
      process.stderr.write(`UDPv6 and L2 need the native addon, which did not load: ${addonFailure()}\n`);
    process.stderr.write(`Listening on ${interfaceName} for ${duration} s (${transports.join(', ')})\n`);
    await sleep(duration * 1000);
    for (const tap of taps) tap.close();

    const report = { version: SCAN_VERSION, durationSeconds: duration, transports, ...survey.result() };
    printLines(json ? [JSON.stringify(report, null, 2)] : surveyLines(report, duration));
    return 0;
  },
});
