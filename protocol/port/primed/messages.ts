// A packet that follows a pause meets cold caches and sleeping processors, and one sent just behind it does not. So two
// kptpd repeat the round trip of net-sync.ts by unicast, with primers before the event message of each direction.
import type { PortIdentity } from '../../wire/identity.ts';
import { type PrimedMark, primedTlv } from '../../wire/primed-tlv.ts';
import type { PortContext } from '../context.ts';
import type { AddedFields } from '../outbox.ts';

const PORT_NUMBER_BIT = 0x8000;

/**
 * The messages go under a port number of their own. A device that overhears them then never takes them for its
 * master's, and a transparent clock does not confuse their sequenceIds with those of the plain messages.
 */
export function primedIdentity({ identity }: PortContext): PortIdentity {
  return { ...identity, portNumber: identity.portNumber | PORT_NUMBER_BIT };
}

export function primedFields(port: PortContext, { role, nonce }: PrimedMark): AddedFields {
  const fields = { source: primedIdentity(port), tlvs: [primedTlv({ role, nonce })] };
  return role === 'timed' ? { ...fields, primerTlvs: [primedTlv({ role: 'primer', nonce })] } : fields;
}
