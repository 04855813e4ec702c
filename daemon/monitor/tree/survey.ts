// Asks every clock in the domain about itself, with the management GETs that boundary clocks pass on.
import {
  type CurrentDataSet,
  getRequest,
  MANAGEMENT_IDS,
  readCurrentDataSet,
  readParentDataSet,
  readPortState,
  readResponse,
} from '../../../protocol/management/queries.ts';
import { complete } from '../../../protocol/port/outbox.ts';
import type { PortState } from '../../../protocol/port/state-machine.ts';
import type { PtpNode } from '../../../protocol/ptp-node.ts';
import { DEFAULT_PORT_SETTINGS } from '../../../protocol/settings.ts';
import { decode } from '../../../protocol/wire/decode.ts';
import { encode } from '../../../protocol/wire/encode.ts';
import { ALL_PORTS, type ClockIdentity, type PortIdentity } from '../../../protocol/wire/identity.ts';
import { nextSequenceId } from '../../../protocol/wire/messages.ts';
import type { Timers } from '../../../servo/host.ts';
import { type ReportPage, readReportPage } from './report.ts';

const BOUNDARY_HOPS = 64;
/** No real port has this number, so the responses reach the survey and nothing else. */
const ASKING_PORT_NUMBER = 0xfffe;
/** Between questions, so that a boundary clock need not take the answers to all of them at once. */
const PAUSE_SECONDS = 0.2;
/** Multicast is easily lost, most of all on Wi-Fi, so everything is asked twice. */
const PASSES = 2;
const MAX_CLOCKS = 4096;
const MAX_PAGE_REQUESTS = 64;
/** Pages beyond each clock's first. */
const MAX_FURTHER_PAGES = PASSES * MAX_PAGE_REQUESTS;

/** What one clock has answered. */
export interface Answers {
  /** By their numbers. Only a kptpd has any. */
  readonly pages: Map<number, ReportPage>;
  parent?: ReturnType<typeof readParentDataSet>;
  current?: CurrentDataSet | undefined;
  readonly portStates: Set<PortState>;
}

export class Survey {
  private clocks: Map<ClockIdentity, Answers> | undefined;
  private furtherPageCount = 0;
  private sequenceId: number;
  private readonly node: Pick<PtpNode, 'manage' | 'snapshot'>;
  private readonly timers: Timers;

  constructor(node: Survey['node'], timers: Timers, random: () => number) {
    this.node = node;
    this.timers = timers;
    this.sequenceId = Math.floor(random() * 0x1_0000);
  }

  /** Takes two seconds. Run one at a time. */
  run(onDone: (clocks: ReadonlyMap<ClockIdentity, Answers>) => void): void {
    const clocks = new Map<ClockIdentity, Answers>();
    this.clocks = clocks;
    this.furtherPageCount = 0;
    // A kptpd's report says all, so these are asked only if some clock has given none.
    const askOthers = (id: number) => (): void => {
      if ([...clocks.values()].some(({ pages }) => !pages.has(0))) this.ask(id);
    };
    const pass = [
      (): void => this.ask(MANAGEMENT_IDS.report),
      (): void => this.ask(MANAGEMENT_IDS.parentDataSet),
      (): void => this.askForFurtherPages(clocks),
      askOthers(MANAGEMENT_IDS.currentDataSet),
      askOthers(MANAGEMENT_IDS.portDataSet),
    ];
    const steps = Array.from({ length: PASSES }, () => pass).flat();
    const next = (): void => {
      const step = steps.shift();
      if (step === undefined) {
        this.clocks = undefined;
        onDone(clocks);
        return;
      }
      step();
      this.timers.after(PAUSE_SECONDS, next);
    };
    next();
  }

  private askForFurtherPages(clocks: ReadonlyMap<ClockIdentity, Answers>): void {
    const missing = [...clocks].flatMap(([clockIdentity, { pages }]) =>
      Array.from({ length: pages.get(0)?.pageCount ?? 0 }, (_, page) => ({ clockIdentity, page })).filter(
        ({ page }) => !pages.has(page),
      ),
    );
    for (const { clockIdentity, page } of missing.slice(0, MAX_PAGE_REQUESTS)) {
      this.ask(MANAGEMENT_IDS.report, { ...ALL_PORTS, clockIdentity }, Buffer.of(page, 0));
    }
  }

  private ask(id: number, target: PortIdentity = ALL_PORTS, data?: Buffer): void {
    const { clockIdentity, domainNumber } = this.node.snapshot();
    this.sequenceId = nextSequenceId(this.sequenceId);
    const draft = { ...getRequest(id, target, BOUNDARY_HOPS, data), sequenceId: this.sequenceId };
    const asker = { clockIdentity, portNumber: ASKING_PORT_NUMBER };
    const request = encode(complete(draft, asker, domainNumber, DEFAULT_PORT_SETTINGS, false));
    for (const own of this.node.manage(request, 'read', (response) => this.hear(response))) this.hear(own);
  }

  private hear(bytes: Buffer): void {
    const { clocks } = this;
    const message = decode(bytes);
    if (!clocks || typeof message === 'string' || message.body.type !== 'Management') return;
    const { clockIdentity } = message.header.sourcePortIdentity;
    if (!clocks.has(clockIdentity) && clocks.size >= MAX_CLOCKS) return;
    // Even an error shows that the clock is there.
    const answers: Answers = clocks.get(clockIdentity) ?? { pages: new Map(), portStates: new Set() };
    clocks.set(clockIdentity, answers);
    const response = readResponse({ ...message, body: message.body });
    if (response) this.note(answers, response.id, response.data);
  }

  private note(answers: Answers, id: number, data: Buffer): void {
    if (id === MANAGEMENT_IDS.parentDataSet) answers.parent = readParentDataSet(data);
    if (id === MANAGEMENT_IDS.currentDataSet) answers.current = readCurrentDataSet(data);
    const state = id === MANAGEMENT_IDS.portDataSet ? readPortState(data) : undefined;
    if (state) answers.portStates.add(state);
    const page = id === MANAGEMENT_IDS.report ? readReportPage(data) : undefined;
    if (page && (page.page === 0 || ++this.furtherPageCount <= MAX_FURTHER_PAGES)) answers.pages.set(page.page, page);
  }
}
