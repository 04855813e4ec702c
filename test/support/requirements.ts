// A test that needs root or a Debian package says what is missing and skips. With KPTPD_REQUIRE_ALL=1 it fails.
import { describe, type TestContext, test } from 'vitest';
import { missing, type Requirement } from './machine.ts';

/** Called first in a test: `test('…', (context) => { requires(context, 'namespaces', 'ptp4l'); … })`. */
export function requires(context: TestContext, ...requirements: Requirement[]): void {
  skipFor(context, missing(...requirements));
}

/** A suite that is defined, with its hooks, only where its requirements are met. */
export function describeRequiring(name: string, requirements: Requirement[], define: () => void): void {
  const lack = missing(...requirements);
  describe(name, lack ? () => test('has what it needs', (context) => skipFor(context, lack)) : define);
}

/** For a need that is not a `Requirement`. Does nothing if `lack` is undefined. */
export function skipFor(context: TestContext, lack: string | undefined): void {
  if (lack === undefined) return;
  if (process.env.KPTPD_REQUIRE_ALL === '1') throw new Error(`this test needs ${lack}`);
  console.warn(`skipped "${context.task.fullTestName}": it needs ${lack}`);
  context.skip(`needs ${lack}`);
}
