import { decode } from '../../../protocol/wire/decode.ts';
import { clockOf } from '../../../protocol/wire/identity.ts';
import { toSeconds } from '../../../servo/units.ts';
import { InputFault, type Remarks } from '../../../text/input.ts';
import { FreeRunningOscillator } from '../free-running-oscillator.ts';
import { Timeline } from '../timeline.ts';
import { type ReplayItem, WARM_UP_SYNCS } from '../trial.ts';
import { type CapturedPath, findClient } from './find-client.ts';
import { readFrames } from './frames.ts';
import { isKnownLink, ptpBytesOf } from './link-layer.ts';
import { type CapturedExchange, Pairing } from './pairing.ts';

/** The first exchanges are buffered, up to this many, to find out which host took the capture. */
const SURVEYED_EXCHANGES = 20_000;
/** Another master takes over when the first has sent no Sync for this long. */
const SILENT_MASTER_SECONDS = 5;
/** A larger change means that one of the two clocks was set. */
const JUMP_SECONDS = 5;

const CAUTION =
  "t2 and t3 are the capture's times, which are coarser than a daemon's own timestamps; " +
  "if a daemon steered the clock meanwhile, its corrections count as the oscillator's doing";

/** A pcap or pcapng file from a client: t1 and t4 come from the messages, and t2 and t3 from the capture. */
export async function* readCapture(
  pieces: AsyncIterable<Buffer>,
  remarks: Remarks,
  timeline = new Timeline(),
): AsyncGenerator<ReplayItem> {
  const surveyed: CapturedExchange[] = [];
  let client: CapturedClient | undefined;
  function* endSurvey(): Generator<ReplayItem> {
    client = new CapturedClient(choosePath(surveyed, remarks), timeline);
    for (const exchange of surveyed.splice(0)) yield* client.take(exchange);
  }
  for await (const exchange of readExchanges(pieces, remarks)) {
    if (client) yield* client.take(exchange);
    else if (surveyed.push(exchange) === SURVEYED_EXCHANGES) yield* endSurvey();
  }
  if (!client) yield* endSurvey();
}

async function* readExchanges(pieces: AsyncIterable<Buffer>, remarks: Remarks): AsyncGenerator<CapturedExchange> {
  const pairing = new Pairing();
  const troubles = new Set<string>();
  let messageCount = 0;
  for await (const frame of readFrames(pieces, remarks)) {
    if (!isKnownLink(frame)) troubles.add(`link type ${frame.linkType} is not read, only Ethernet and Linux cooked`);
    const bytes = ptpBytesOf(frame);
    if (!bytes) continue;
    const message = decode(bytes);
    if (message === 'ptp_v1') troubles.add('messages of PTP version 1 are skipped');
    else if (typeof message === 'string')
      troubles.add('messages that are damaged, or cut short by tcpdump -s, are skipped');
    else {
      messageCount++;
      const exchange = pairing.take(message, frame.capturedNs);
      if (exchange) yield exchange;
    }
  }
  for (const trouble of troubles) remarks.add(trouble);
  if (messageCount === 0) throw faultWith(remarks, 'it holds no message of PTP version 2');
}

function choosePath(exchanges: readonly CapturedExchange[], remarks: Remarks): CapturedPath {
  const path = findClient(exchanges);
  if (!path) {
    const lack = exchanges.some(({ direction }) => direction === 'down')
      ? 'answered delay request after two Syncs'
      : 'whole Sync';
    throw faultWith(remarks, `it holds no ${lack}; capture on the client, in both directions and on ports 319 and 320`);
  }
  if (onlyServes(path, exchanges)) {
    throw faultWith(
      remarks,
      `it was taken on ${path.client}, which is the master that sends the Syncs; capture on a client`,
    );
  }
  if (path.roundTripSeconds <= 0) {
    throw faultWith(remarks, 'its packets take no time to travel, as on the master itself; capture on a client');
  }
  remarks.add(
    `it was taken for a capture on ${path.client}, which ${path.server} answers in domain ${path.domainNumber}`,
  );
  remarks.add(CAUTION);
  return path;
}

/** Under peer delay a master sends requests too. Its neighbour may have sent a few Syncs before it gave way. */
function onlyServes({ client, domainNumber }: CapturedPath, exchanges: readonly CapturedExchange[]): boolean {
  const syncs = exchanges.filter((each) => each.direction === 'down' && each.domainNumber === domainNumber);
  const heardCount = syncs.filter(({ server }) => clockOf(server) !== clockOf(client)).length;
  return heardCount <= 2 * WARM_UP_SYNCS && syncs.length > 2 * heardCount;
}

function faultWith(remarks: Remarks, cause: string): InputFault {
  return new InputFault([cause, ...remarks.notes()].join('; '));
}

/** Picks the exchanges between one client and the master that it has at the time. */
class CapturedClient {
  private readonly path: CapturedPath;
  private readonly oscillator: FreeRunningOscillator;
  private lastSync: CapturedExchange | undefined;
  private originNs = 0n;

  constructor(path: CapturedPath, timeline: Timeline) {
    this.oscillator = new FreeRunningOscillator(timeline, 'client');
    this.path = path;
  }

  *take(exchange: CapturedExchange): Generator<ReplayItem> {
    if (exchange.domainNumber !== this.path.domainNumber) return;
    if (!(exchange.direction === 'down' ? this.follows(exchange) : this.isOwnRequest(exchange))) return;
    yield* this.oscillator.measure(toSeconds(exchange.localNs - this.originNs), exchange);
  }

  private isOwnRequest({ direction, requester, server, transitNs }: CapturedExchange): boolean {
    const { lastSync } = this;
    if (requester !== this.path.client || !lastSync) return false;
    if (direction === 'roundTrip') return Math.abs(toSeconds(transitNs)) < JUMP_SECONDS;
    // A step may have come between the Sync and the request, which shows as an impossible round trip.
    return server === lastSync.server && Math.abs(toSeconds(transitNs + lastSync.transitNs)) < JUMP_SECONDS;
  }

  private follows(sync: CapturedExchange): boolean {
    const { lastSync, path } = this;
    if (clockOf(sync.server) === clockOf(path.client)) return false;
    const gapSeconds = lastSync ? toSeconds(sync.localNs - lastSync.localNs) : Number.POSITIVE_INFINITY;
    const isNewMaster = sync.server !== lastSync?.server;
    if (isNewMaster && sync.server !== path.server && Math.abs(gapSeconds) < SILENT_MASTER_SECONDS) return false;
    if (isNewMaster || gapSeconds < 0 || Math.abs(toSeconds(sync.transitNs - lastSync.transitNs)) > JUMP_SECONDS) {
      this.oscillator.newRun(isNewMaster ? 'master' : 'jump');
      this.originNs = sync.localNs;
    }
    this.lastSync = sync;
    return true;
  }
}
