import type { Address } from '../link.ts';
import { ALTERNATE_STEPS, writeAnnouncement } from '../selection/announcement.ts';
import type { ServiceEvent } from '../snapshot.ts';
import { Repeater } from '../support/repeater.ts';
import { FLAGS, nextSequenceId } from '../wire/messages.ts';
import type { PortContext } from './context.ts';
import type { AddedFields, Draft } from './outbox.ts';

export type StreamType = 'Announce' | 'Sync';

/** A periodic series of Announce or Sync messages to the multicast group, the fixed peers, or one unicast client. */
export class Stream {
  readonly type: StreamType;
  readonly repeater: Repeater;
  private sequenceId = 0;
  private readonly port: PortContext;
  private readonly destinations: () => readonly Address[];
  private readonly logInterval: () => number;

  /** `counted` is the event that each interval counts as. */
  constructor(
    port: PortContext,
    type: StreamType,
    destinations: () => readonly Address[],
    logInterval: () => number,
    counted: ServiceEvent,
  ) {
    this.port = port;
    this.type = type;
    this.destinations = destinations;
    this.logInterval = logInterval;
    this.repeater = new Repeater(
      port.node.timers,
      () => 2 ** logInterval(),
      () => {
        if (port.state === 'MASTER') port.counters.service[counted] += 1;
        this.send();
      },
    );
  }

  /** Sends one message now, if the port has one to send. */
  send(): void {
    if (!this.port.profile.sends(this.type)) return;
    const sent = this.type === 'Sync' ? this.sendSync() : this.sendAnnounce();
    if (sent) this.sequenceId = nextSequenceId(this.sequenceId);
  }

  private get serves(): boolean {
    return this.port.state === 'MASTER' || this.port.isAlternate;
  }

  private sendAnnounce(): boolean {
    const { node, settings, outbox } = this.port;
    const announcement = node.announcement();
    if (announcement === undefined || !this.mayAnnounce(announcement.kind === 'placeholder')) return false;
    const { body: stated, flags, tlvs } = writeAnnouncement(announcement, settings);
    const body = this.port.isAlternate ? { ...stated, stepsRemoved: ALTERNATE_STEPS } : stated;
    const draft = { body, flags, tlvs, sequenceId: this.sequenceId, logMessageInterval: this.logInterval() };
    for (const to of this.destinations()) outbox.sendGeneral(draft, to);
    return true;
  }

  private mayAnnounce(isPlaceholder: boolean): boolean {
    return isPlaceholder ? this.port.passesOnPlaceholders : this.serves;
  }

  private sendSync(): boolean {
    if (!this.serves || this.port.node.timebase.quiet) return false;
    const fields = { sequenceId: this.sequenceId, logMessageInterval: this.logInterval() };
    for (const to of this.destinations()) sendTwoStepSync(this.port, fields, to);
    return true;
  }
}

export function sendTwoStepSync(
  { node: { timebase }, outbox }: PortContext,
  fields: Pick<Draft, 'sequenceId' | 'logMessageInterval'> & AddedFields,
  to: Address,
): void {
  // Windows reads the timestamp even of a two-step Sync, so it gets an approximate one.
  const sync = { type: 'Sync', timestampNs: timebase.wireNowNs() } as const;
  outbox.sendEvent({ body: sync, flags: FLAGS.twoStep, ...fields }, to, (sentNs) => {
    outbox.sendGeneral({ body: { type: 'Follow_Up', timestampNs: timebase.toWireNs(sentNs) }, ...fields }, to);
  });
}
