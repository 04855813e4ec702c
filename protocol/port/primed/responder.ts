import type { Address } from '../../link.ts';
import { primesExchanges } from '../../settings.ts';
import { LIMITS } from '../../support/limits.ts';
import { RateLimit } from '../../support/rate-limit.ts';
import { setNewest } from '../../support/recent.ts';
import { targets } from '../../wire/identity.ts';
import type { PrimedMark } from '../../wire/primed-mark.ts';
import type { Arrival, PortContext } from '../context.ts';
import { delayResponse } from '../net-sync.ts';
import { sendTwoStepSync } from '../stream.ts';

const { primedAnswersPerSecond, primedAnswersPerAddressPerSecond } = LIMITS;
/** A quiet address may draw this many seconds' answers at once. */
const BURST_SECONDS = 2;

/** The master's side of the primed exchange. */
export class PrimedResponder {
  private readonly portLimit = new RateLimit(primedAnswersPerSecond, primedAnswersPerSecond);
  private readonly addressLimits = new Map<Address, RateLimit>();
  private readonly port: PortContext;

  constructor(port: PortContext) {
    this.port = port;
  }

  receive(request: Arrival, { role, nonce }: PrimedMark): void {
    const { port } = this;
    const { header, body, from } = request;
    const { sequenceId } = header;
    if (port.state !== 'MASTER' || !primesExchanges(port.settings)) return;

    if (role === 'ask' && body.type === 'Signaling' && targets(body.targetPortIdentity, port.identity)) {
      const agreement = { type: 'Signaling', targetPortIdentity: header.sourcePortIdentity } as const;
      const primed = { role: 'agree', nonce } as const;
      if (this.admits(from)) port.outbox.sendGeneral({ body: agreement, sequenceId, primed }, from);
    } else if (role === 'timed' && body.type === 'Delay_Req' && this.admits(from)) {
      const fields = { sequenceId, primed: { role, nonce } };
      sendTwoStepSync(port, fields, from);
      // Last, so that in each direction only the primers are ahead of the timed one.
      port.outbox.sendGeneral({ ...delayResponse(port, request), ...fields }, from);
    }
  }

  private admits(from: Address): boolean {
    const nowSeconds = this.port.node.timers.nowSeconds();
    const limit =
      this.addressLimits.get(from) ??
      new RateLimit(BURST_SECONDS * primedAnswersPerAddressPerSecond, primedAnswersPerAddressPerSecond);
    const isAdmitted = limit.take(nowSeconds) && this.portLimit.take(nowSeconds);
    // By the time that so many others have been answered, a forgotten address has its whole burst back anyway.
    if (isAdmitted) setNewest(this.addressLimits, from, limit, (1 + BURST_SECONDS) * primedAnswersPerSecond);
    else this.port.counters.drop('primed_limit', from);
    return isAdmitted;
  }
}
