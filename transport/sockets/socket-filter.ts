// Classic BPF programs, by which the kernel sorts and sheds packets before they cost us anything.
import { MESSAGE_CODES } from '../../protocol/wire/messages.ts';
import { int32, uint16 } from './c-types.ts';

const LOAD_WORD = 0x20;
const LOAD_HALF = 0x28;
const LOAD_BYTE = 0x30;
/** Sets the index register to the length of an IPv4 header. */
const LOAD_HEADER_LENGTH = 0xb1;
const LOAD_HALF_AFTER_HEADER = 0x48;
const AND = 0x54;
const JUMP_IF_EQUAL = 0x15;
const JUMP_IF_GREATER = 0x25;
const RETURN = 0x06;

// Loads from these offsets read facts about the packet instead of its bytes.
const ETHERTYPE = -0x1000;
const PACKET_TYPE = -0x1000 + 4;
const VLAN_TAG = -0x1000 + 44;
const HAS_VLAN_TAG = -0x1000 + 48;
const RANDOM_WORD = -0x1000 + 56;

export const ETHERTYPES = { UDPv4: 0x0800, UDPv6: 0x86dd, L2: 0x88f7 } as const;
const PACKET_MULTICAST = 2;
const VLAN_ID_MASK = 0x0fff;
const UDP = 17;
/** Offsets in the IP headers. A UDP header holds its destination port at 2. */
const IPV4_PROTOCOL = 9;
const IPV6_NEXT_HEADER = 6;
const IPV6_HEADER_BYTES = 40;
const UDP_HEADER_BYTES = 8;

function instruction(code: number, operand: number, skipIfTrue = 0, skipIfFalse = 0): Buffer {
  return Buffer.concat([uint16(code), Buffer.of(skipIfTrue, skipIfFalse), int32(operand)]);
}

const ACCEPT = instruction(RETURN, -1);
export const DROP = instruction(RETURN, 0);

function loadMessageType(payloadOffset: number): Buffer[] {
  return [instruction(LOAD_BYTE, payloadOffset), instruction(AND, 0x0f)];
}

function acceptAnyOf(values: readonly number[]): Buffer[] {
  return [...values.flatMap((value) => [instruction(JUMP_IF_EQUAL, value, 0, 1), ACCEPT]), DROP];
}

/** Runs `body` if the value just loaded is this one. */
function when(value: number, body: readonly Buffer[]): Buffer[] {
  return [instruction(JUMP_IF_EQUAL, value, 0, body.length), ...body];
}

/** The types above multicast are frames for another host, and those that this host sends. */
const DROP_UNLESS_FOR_US = [
  instruction(LOAD_WORD, PACKET_TYPE),
  instruction(JUMP_IF_GREATER, PACKET_MULTICAST, 0, 1),
  DROP,
];

/** A tag with VLAN 0 only carries a priority. */
const DROP_OTHER_VLANS = [
  instruction(LOAD_WORD, HAS_VLAN_TAG),
  ...when(1, [
    instruction(LOAD_WORD, VLAN_TAG),
    instruction(AND, VLAN_ID_MASK),
    instruction(JUMP_IF_EQUAL, 0, 1, 0),
    DROP,
  ]),
];

/** For a packet socket: passes PTP over Ethernet of these types, if it is meant for this very interface. */
export function passOnly(messageCodes: readonly number[]): Buffer {
  const messages = [...DROP_UNLESS_FOR_US, ...DROP_OTHER_VLANS, ...loadMessageType(0), ...acceptAnyOf(messageCodes)];
  return Buffer.concat([instruction(LOAD_WORD, ETHERTYPE), ...when(ETHERTYPES.L2, messages), DROP]);
}

/** For a packet socket: passes PTP that arrives over any transport, in any VLAN. */
export function passAnyPtp(udpPorts: readonly number[]): Buffer {
  const udp = (protocolOffset: number, ...loadPort: Buffer[]): Buffer[] => [
    instruction(LOAD_BYTE, protocolOffset),
    ...when(UDP, [...loadPort, ...acceptAnyOf(udpPorts)]),
    DROP,
  ];
  return Buffer.concat([
    ...DROP_UNLESS_FOR_US,
    instruction(LOAD_WORD, ETHERTYPE),
    ...when(
      ETHERTYPES.UDPv4,
      udp(IPV4_PROTOCOL, instruction(LOAD_HEADER_LENGTH, 0), instruction(LOAD_HALF_AFTER_HEADER, 2)),
    ),
    ...when(ETHERTYPES.UDPv6, udp(IPV6_NEXT_HEADER, instruction(LOAD_HALF, IPV6_HEADER_BYTES + 2))),
    ...acceptAnyOf([ETHERTYPES.L2]),
  ]);
}

/** For a UDP socket: passes a random share of the delay requests, and everything else. */
export function thinDelayRequests(share: number): Buffer {
  if (share >= 1) return ACCEPT;
  return Buffer.concat([
    ...loadMessageType(UDP_HEADER_BYTES),
    instruction(JUMP_IF_EQUAL, MESSAGE_CODES.Delay_Req, 1, 0),
    ACCEPT,
    instruction(LOAD_WORD, RANDOM_WORD),
    instruction(JUMP_IF_GREATER, share * 2 ** 32, 1, 0),
    ACCEPT,
    DROP,
  ]);
}
