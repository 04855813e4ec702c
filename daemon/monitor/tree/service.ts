import type { PtpNode } from '../../../protocol/ptp-node.ts';
import { formatClockIdentity } from '../../../protocol/wire/identity.ts';
import type { Timers } from '../../../servo/host.ts';
import type { Status } from '../status.ts';
import { hopsOf } from './hops.ts';
import { writeReport } from './report.ts';
import { Survey } from './survey.ts';
import { buildTree, type Tree } from './tree.ts';

/** Anyone on the network can ask for the report. It also stays the same through the pages of one pass. */
const REPORT_LIFE_SECONDS = 0.9;
/** Any user can ask for the tree, so one survey answers all who ask until this long after its end. */
const TREE_LIFE_SECONDS = 2;

interface TreeHost {
  readonly node: PtpNode;
  readonly timers: Timers;
  readonly random: () => number;
  status(): Status;
  name(): string;
}

/** Makes the node answer other clocks' surveys. Returns what makes a survey of its own. */
export function serveTree({ node, timers, random, status, name }: TreeHost): () => Promise<Tree> {
  let report = { pages: [] as Buffer[], untilSeconds: Number.NEGATIVE_INFINITY };
  node.provideReport((page) => {
    const nowSeconds = timers.nowSeconds();
    if (nowSeconds > report.untilSeconds) {
      report = { pages: writeReport(status(), name()), untilSeconds: nowSeconds + REPORT_LIFE_SECONDS };
    }
    return report.pages[page] ?? Buffer.alloc(0);
  });

  const survey = new Survey(node, timers, random);
  let tree: Promise<Tree> | undefined;
  let treeUntilSeconds = 0;
  return () => {
    if (tree && timers.nowSeconds() < treeUntilSeconds) return tree;
    treeUntilSeconds = Infinity;
    tree = new Promise((resolve) =>
      survey.run((clocks) => {
        treeUntilSeconds = timers.nowSeconds() + TREE_LIFE_SECONDS;
        resolve(buildTree(hopsOf(clocks), formatClockIdentity(node.snapshot().clockIdentity)));
      }),
    );
    return tree;
  };
}
