import { addOptionFlags, inspectConfiguration } from '../../daemon/config/configuration.ts';
import { effectiveConfiguration } from '../../daemon/config/effective.ts';
import { valuesOf } from '../../daemon/config/flags.ts';
import { checkRecording } from '../../daemon/export/recorder.ts';
import { plainJson, plainText } from '../../text/plain-text.ts';
import { UserError } from '../../text/user-error.ts';
import { defineCommand } from '../command.ts';
import { printNotes } from '../output/notes.ts';
import { filePathOf } from '../parsing/flags.ts';

export const command = defineCommand({
  flags: (parser) =>
    addOptionFlags(
      parser
        .positional('file', { type: 'string', describe: "A file in ptp4l's format; the same as -f" })
        .option('json', { type: 'boolean', describe: 'Print the value in force of every option' })
        .example('$0 check-config /etc/linuxptp/ptp4l.conf', 'Would this file load?')
        .example('$0 check-config my.conf -i eth0 -s --json', 'What would "kptpd run" make of it, with these flags?'),
    ),

  async run(args) {
    const files = [...valuesOf(args.file).map(filePathOf), ...valuesOf(args.f)];
    if (files.length === 0) throw new UserError('Name the file to check.');
    const { configuration, choices } = inspectConfiguration({ ...args, f: files });
    const { notices, ports, daemon } = configuration;
    if (daemon.record) checkRecording(daemon.record, daemon.record_rotate);
    printNotes(notices);
    if (args.json) {
      process.stdout.write(`${plainJson({ ...effectiveConfiguration(choices), notices })}\n`);
    } else {
      const names = ports.map(({ name }) => name).join(', ');
      process.stdout.write(
        `${plainText(files[0] ?? '')} is valid; ${names ? `ports: ${names}` : 'it names no port, so run it with -i'}\n`,
      );
    }
    return 0;
  },
});
