import { checksLink } from '../../protocol/gptp/settings.ts';
import type { NodeSettings, PortSettings } from '../../protocol/settings.ts';
import { Findings } from '../../text/findings.ts';
import { UserError } from '../../text/user-error.ts';
import type { TransportSettings } from '../../transport/transport.ts';
import { authenticationOf, readAssociations } from './authentication.ts';
import { type Choices, readChoices, type Scope } from './choices.ts';
import { checkGlobals, checkPort } from './conflicts.ts';
import type { DaemonSettings } from './daemon-settings.ts';
import type { Flags } from './flags.ts';
import { checkGptpPort } from './gptp-conflicts.ts';
import {
  DAEMON_OPTIONS,
  NODE_OPTIONS,
  type Option,
  type OptionValues,
  PORT_OPTIONS,
  TRANSPORT_OPTIONS,
} from './options.ts';

export { addOptionFlags } from './flags.ts';

export interface PortConfiguration {
  /** An interface, or a local IP address. */
  readonly name: string;
  readonly settings: PortSettings;
  readonly transport: TransportSettings;
  /** The line or flag that sets neighborPropDelayThresh, if the port is held to one. */
  readonly thresholdPlace?: string | undefined;
}

export interface Configuration {
  readonly node: NodeSettings;
  readonly daemon: DaemonSettings;
  readonly ports: readonly PortConfiguration[];
  /** What the operator should read once, such as the options that have no effect. */
  readonly notices: readonly string[];
}

/** Reads the flags, and the files that they name. Throws a UserError that names every fault. */
export function loadConfiguration(flags: Flags): Configuration {
  const { configuration } = inspectConfiguration(flags);
  if (configuration.ports.length > 0) return configuration;
  throw new UserError('no port: name an interface with -i, or give it a section such as [eth0] in the file of -f');
}

/** As `loadConfiguration`, but it needs no port, and also gives the value of every option. */
export function inspectConfiguration(flags: Flags): { configuration: Configuration; choices: Choices } {
  const findings = new Findings();
  const choices = readChoices(flags, findings);
  const associations = readAssociations(choices.global, findings);
  // Conflicts with a value that could not be read would only be noise.
  findings.throwIfFaulty();

  const configurePort = (name: string, scope: Scope): PortConfiguration => {
    const unicastMasters = choices.masterTables.get(scope.values.unicast_master_table);
    const authentication = authenticationOf(scope, associations, findings);
    checkPort(name, scope, unicastMasters, findings);
    checkGptpPort(name, scope, findings);
    return {
      name,
      settings: { ...pick(scope, PORT_OPTIONS), unicastMasters, authentication },
      transport: pick(scope, TRANSPORT_OPTIONS),
      thresholdPlace: checksLink(scope.values) ? scope.placeOf('neighborPropDelayThresh') : undefined,
    };
  };
  checkGlobals(choices, findings);
  const ports = [...choices.ports].map(([name, scope]) => configurePort(name, scope));
  // A port that is named later, by -i, will have just the global options.
  if (ports.length === 0) configurePort('', choices.global);
  findings.throwIfFaulty();

  const node = pick(choices.global, NODE_OPTIONS);
  const daemon = pick(choices.global, DAEMON_OPTIONS);
  return { configuration: { node, daemon, ports, notices: findings.notices }, choices };
}

function pick<Name extends keyof OptionValues>({ values }: Scope, options: Option<Name>[]): Pick<OptionValues, Name> {
  return Object.fromEntries(options.map(({ name }) => [name, values[name]])) as Pick<OptionValues, Name>;
}
