import type { Discipline } from '../../servo/discipline/discipline.ts';
import { PathChoice } from '../../servo/selection/path-choice.ts';
import { methodErrorsSeconds } from '../../servo/selection/priming.ts';
import { isSamePath } from '../selection/foreign-master.ts';
import type { MeasuredSource } from './measured-source.ts';
import type { SourceTable } from './source-table.ts';

/** Chooses between the plain and the primed exchange with one master. */
export class MethodChoice {
  private errorsSeconds = { plain: 0, primed: 0 };
  private readonly choice = new PathChoice<MeasuredSource>((_, { method }) => this.errorsSeconds[method]);
  private readonly table: SourceTable;
  private readonly discipline: Discipline;

  constructor(table: SourceTable, discipline: Discipline) {
    this.table = table;
    this.discipline = discipline;
  }

  choose(plain: MeasuredSource): MeasuredSource {
    const { table, discipline } = this;
    const primed = table.all.find(({ method, master }) => method === 'primed' && isSamePath(master, plain.master));
    if (primed === undefined) return plain;
    // Unless both have a finding, the choice goes by which one is alive, and reads no error.
    if (plain.finding && primed.finding) this.errorsSeconds = methodErrorsSeconds(plain.finding, primed.finding);
    const methods = [plain, primed];
    const present = methods.find((each) => each === table.chosen);
    return this.choice.choose(methods, present, plain, discipline.hasLocked, discipline.nowSeconds());
  }

  restart(): void {
    this.choice.restart();
  }
}
