// Classic BPF programs, by which the kernel sorts and sheds packets before they cost us anything.
import { MESSAGE_CODES } from '../../protocol/wire/messages.ts';
import { int32, uint16 } from './c-types.ts';

const LOAD_WORD = 0x20;
const LOAD_BYTE = 0x30;
const AND = 0x54;
const JUMP_IF_EQUAL = 0x15;
const JUMP_IF_GREATER = 0x25;
const RETURN = 0x06;

// Loads from these offsets read facts about the packet instead of its bytes.
const PACKET_TYPE = -0x1000 + 4;
const RANDOM_WORD = -0x1000 + 56;

const PACKET_OTHERHOST = 3;
const UDP_HEADER_BYTES = 8;

function instruction(code: number, operand: number, skipIfTrue = 0, skipIfFalse = 0): Buffer {
  return Buffer.concat([uint16(code), Buffer.of(skipIfTrue, skipIfFalse), int32(operand)]);
}

const ACCEPT = instruction(RETURN, -1);
const DROP = instruction(RETURN, 0);

function loadMessageType(payloadOffset: number): Buffer[] {
  return [instruction(LOAD_BYTE, payloadOffset), instruction(AND, 0x0f)];
}

/** For a packet socket: passes messages of these types, unless they are meant for another host. */
export function passOnly(messageCodes: readonly number[]): Buffer {
  return Buffer.concat([
    instruction(LOAD_WORD, PACKET_TYPE),
    instruction(JUMP_IF_EQUAL, PACKET_OTHERHOST, 0, 1),
    DROP,
    ...loadMessageType(0),
    ...messageCodes.flatMap((code) => [instruction(JUMP_IF_EQUAL, code, 0, 1), ACCEPT]),
    DROP,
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
