import { addOptionFlags, inspectConfiguration } from '../config/configuration.ts';
import { effectiveConfiguration } from '../config/effective.ts';
import { valuesOf } from '../config/flags.ts';
import { defineCommand } from './command.ts';

export const command = defineCommand({
  flags: (parser) =>
    addOptionFlags(
      parser
        .positional('file', { type: 'string', demandOption: true, describe: "A file in ptp4l's format" })
        .option('json', { type: 'boolean', describe: 'Print the value in force of every option' })
        .example('$0 check-config /etc/linuxptp/ptp4l.conf', 'Would this file load?')
        .example('$0 check-config my.conf -i eth0 -s --json', 'What would "kptpd run" make of it, with these flags?'),
    ),

  async run(args) {
    const { configuration, choices } = inspectConfiguration({ ...args, f: [args.file, ...valuesOf(args.f)] });
    const { notices, ports } = configuration;
    for (const notice of notices) process.stderr.write(`note: ${notice}\n`);
    if (args.json) {
      process.stdout.write(`${JSON.stringify({ ...effectiveConfiguration(choices), notices }, null, 2)}\n`);
    } else {
      const names = ports.map(({ name }) => name).join(', ');
      process.stdout.write(
        `${args.file} is valid; ${names ? `ports: ${names}` : 'it names no port, so run it with -i'}\n`,
      );
    }
    return 0;
  },
});
