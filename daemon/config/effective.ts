import { formatClockIdentity } from '../../protocol/wire/identity.ts';
import type { Choices, Scope } from './choices.ts';
import { OPTIONS, type Option } from './options.ts';
import { isList } from './value-types.ts';

/** Every option's value by name, as JSON. It is made from the options alone, so it cannot hold a key. */
export function effectiveConfiguration({ global, ports, masterTables }: Choices): Record<string, unknown> {
  const portOptions = OPTIONS.filter(({ scope }) => scope === 'port');
  return {
    ...valuesByName(global, OPTIONS),
    ports: [...ports].map(([name, scope]) => ({ name, ...valuesByName(scope, portOptions) })),
    unicast_master_tables: [...masterTables].map(([table_id, table]) => ({
      table_id,
      logQueryInterval: table.logQueryInterval,
      peer_address: table.peerAddress ?? null,
      addresses: table.addresses,
    })),
  };
}

function valuesByName({ values }: Scope, options: readonly Option[]): Record<string, unknown> {
  return Object.fromEntries(options.map(({ name }) => [name, toJson(values[name])]));
}

function toJson(value: unknown): unknown {
  if (isList(value)) return value.map(toJson);
  return typeof value === 'bigint' ? formatClockIdentity(value) : (value ?? null);
}
