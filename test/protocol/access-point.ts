import { decode } from '../../protocol/wire/decode.ts';
import { FLAGS, hasFlag } from '../../protocol/wire/messages.ts';

export const WIFI = { base: 1.5e-3, exponential: 0.3e-3 };

/** Makes the host at `address` an access point, which holds its multicast, or all that it sends, until a beacon. */
export function holdUntilBeacon(segment, time, address, periodSeconds, holdsUnicast = false) {
  segment.intercept = (flight) => {
    const isHeld = flight.from === address && (holdsUnicast || !hasFlag(decode(flight.bytes).header, FLAGS.unicast));
    const waitSeconds = isHeld ? periodSeconds - (time.nowSeconds() % periodSeconds) : 0;
    return [{ ...flight, delaySeconds: flight.delaySeconds + waitSeconds }];
  };
}
