import { setTimeout as sleep } from 'node:timers/promises';
import { describeError, UserError } from '../../../text/user-error.ts';
import { ADDON_REMEDY } from '../../../transport/interfaces/faults.ts';
import { interfaceNames, interfaceState } from '../../../transport/interfaces/interface-state.ts';
import { failsReversePath } from '../../../transport/interfaces/reverse-path.ts';
import { addonFailure } from '../../../transport/sockets/addon.ts';
import type { Attachment } from '../../../transport/sockets/channels.ts';
import { defineCommand } from '../../command.ts';
import { printLines } from '../../output/terminal.ts';
import { secondsFlag } from '../../parsing/flags.ts';
import { adviceFor } from './profiles.ts';
import { Survey } from './survey.ts';
import { surveyLines } from './survey-text.ts';
import { type OpenTap, openTap } from './taps.ts';

const SCAN_VERSION = 1;

function findUsable(name: string): Attachment {
  const state = interfaceState(name);
  if (!state) throw new UserError(`There is no interface "${name}". This host has ${interfaceNames().join(', ')}.`);
  if (!state.isUp) throw new UserError(`${name} is down. Run "ip link set ${name} up".`);
  if (!state.hasCarrier) throw new UserError(`${name} has no carrier. Check the cable and its other end.`);
  return { name: state.name, interfaceIndex: state.index };
}

function listen({ name: interfaceName, interfaceIndex }: Attachment, survey: Survey): OpenTap | undefined {
  try {
    return openTap({ interfaceName, interfaceIndex, onHeard: (heard) => heard && survey.add(heard) });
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
    const attachment = findUsable(interfaceName);
    const survey = new Survey((sender) => failsReversePath(attachment, sender));
    const tap = listen(attachment, survey);
    if (!tap) {
      throw new UserError(
        `Scanning needs the optional raw-socket package or the native addon, and neither loads. ${ADDON_REMEDY}`,
      );
    }
    const { transports } = tap;
    if (addonFailure())
      process.stderr.write(`UDPv6 and L2 need the native addon, which did not load: ${addonFailure()}\n`);
    process.stderr.write(`Listening on ${interfaceName} for ${duration} s (${transports.join(', ')})\n`);
    await sleep(duration * 1000);
    tap.close();

    const result = survey.result();
    const ports = result.ports.map((port) => ({ ...port, ...adviceFor(port, attachment.name) }));
    const report = { version: SCAN_VERSION, durationSeconds: duration, transports, ...result, ports };
    printLines(json ? [JSON.stringify(report, null, 2)] : surveyLines(report, duration, attachment.name));
    return 0;
  },
});
