import { expect, test } from 'vitest';
import { SYSTEM_STATUS_SOCKET } from '../../../client/status-socket.ts';
import { SWITCHES } from '../../../daemon/config/flags.ts';
import { OPTION_GROUPS, type Option } from '../../../daemon/config/options.ts';
import { FIXED, OLD_NAMES, UNSUPPORTED, WITHOUT_EFFECT } from '../../../daemon/config/ptp4l-options.ts';
import { SYSTEM_STATE_DIR } from '../../../daemon/config/state-dir.ts';

const code = (text: string) => (text === '' ? '' : `\`${text}\``);
const codeList = (texts: readonly string[]) => texts.map(code).join(', ');

function table(heads: string[], rows: string[][]) {
  return [heads, heads.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** These two depend on who runs the test. */
const ROOT_DEFAULTS: Record<string, string> = { status_socket: SYSTEM_STATUS_SOCKET, state_dir: SYSTEM_STATE_DIR };

function optionRow({ name, type, change, help, default: value }: Option) {
  const shown = ROOT_DEFAULTS[name] ?? (value === undefined ? '' : type.format(value));
  return [code(name), code(shown), type.expected, change, help];
}

const groups = Object.entries(OPTION_GROUPS).map(
  ([title, options]) =>
    `## ${title}\n\n${table(['Option', 'Default', 'Values', 'Changes on', 'Meaning'], options.map(optionRow))}`,
);

const REFERENCE = `<!-- Generated from daemon/config/ by "npx vitest run test/daemon/config/reference --update". -->

# Options

Every option is a long flag of \`kptpd run\`, and a line in the file that \`-f\` names.
[Configuration](configuration.md) has the file's format, and what a reload does.

${groups.join('\n\n')}

## Short flags

${table(
  ['Flag', 'Meaning'],
  [
    [code('-i PORT'), 'A port: an interface, or a local IP address for unicast only. Repeat it for a boundary clock'],
    [code('-f FILE'), 'The configuration file'],
    [code('-l N'), code('--logging_level N')],
    ...Object.entries(SWITCHES).map(([letter, [name, text]]) => [code(`-${letter}`), code(`--${name} ${text}`)]),
    [codeList(['-m', '-q', '-p DEVICE']), 'Accepted, and without effect'],
    [codeList(['-v', '-h']), 'Print the version, or help'],
  ],
)}

## ptp4l's other options

These values are refused, because to run without them would change what goes on the wire or who steers the clock:

${table(
  ['Option', 'Refused', 'Why'],
  UNSUPPORTED.map(({ name, values, reason }) => [code(name), codeList(values), reason]),
)}

With any other value, these are accepted and have no effect: ${codeList(Object.keys(FIXED))}.

These are accepted with any value, and have no effect: ${codeList(WITHOUT_EFFECT)}.

\`refclock_sock_address\` is \`chrony_socket\` under \`clock_servo refclock_sock\`. \`clock_servo ntpshm\` feeds chrony
through \`ntpshm_segment\`. Old names still work:
${Object.entries(OLD_NAMES)
  .map(([old, current]) => `${code(old)} for ${code(current)}`)
  .join(', ')}.
`;

test('docs/options.md matches the option table', async () => {
  await expect(REFERENCE).toMatchFileSnapshot('../../../docs/options.md');
});
