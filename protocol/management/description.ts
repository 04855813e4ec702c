import type { LinkAddresses } from '../link.ts';
import type { NodeSettings } from '../settings.ts';

const CLOCK_TYPES = { ordinary: 0x8000, boundary: 0x4000 };
/** Table 3 of IEEE 1588-2019. */
const NETWORK_PROTOCOLS = { UDPv4: 1, UDPv6: 2, L2: 3, unknown: 0xfffe };
/** The default profiles of annex I. */
const PROFILE_IDENTITIES = { E2E: '001b19000100', P2P: '001b19000200' };
const MAX_TEXT_BYTES = 0xff;

interface DescribedPort {
  readonly portCount: number;
  readonly delayMechanism: keyof typeof PROFILE_IDENTITIES;
  readonly addresses: LinkAddresses | undefined;
}

const word = (value: number): Buffer => Buffer.of(value >> 8, value);
const counted = (bytes: Buffer = Buffer.alloc(0)): Buffer => Buffer.concat([word(bytes.length), bytes]);

/** A PTPText (5.3.9). What is too long is cut between two characters. */
export function ptpText(text: string): Buffer {
  const field = Buffer.alloc(1 + MAX_TEXT_BYTES);
  const length = field.write(text, 1);
  field.writeUInt8(length, 0);
  return field.subarray(0, 1 + length);
}

/** A PortAddress (5.3.6). */
export function portAddress(transport: LinkAddresses['transport'] | undefined, address: Buffer | undefined): Buffer {
  return Buffer.concat([word(NETWORK_PROTOCOLS[transport ?? 'unknown']), counted(address)]);
}

/** CLOCK_DESCRIPTION (15.5.3.1.2). */
export function clockDescription(node: NodeSettings, { portCount, delayMechanism, addresses }: DescribedPort): Buffer {
  return Buffer.concat([
    word(portCount > 1 ? CLOCK_TYPES.boundary : CLOCK_TYPES.ordinary),
    ptpText(addresses ? 'IEEE 802.3' : ''),
    counted(addresses?.physical),
    portAddress(addresses?.transport, addresses?.protocol),
    Buffer.of(node.manufacturerIdentity >> 16, node.manufacturerIdentity >> 8, node.manufacturerIdentity, 0),
    ...[node.productDescription, node.revisionData, node.userDescription].map(ptpText),
    Buffer.from(PROFILE_IDENTITIES[delayMechanism], 'hex'),
  ]);
}
