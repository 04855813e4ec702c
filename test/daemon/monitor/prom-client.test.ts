import { readFileSync } from 'node:fs';
import * as publicEntry from 'prom-client';
import { expect, test } from 'vitest';
import * as privateFiles from '../../../daemon/monitor/metrics/prom-client.ts';

test("prom-client's private files are those of its public entry, in the one version that may be installed", () => {
  const manifest = JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'));
  expect(manifest.dependencies['prom-client']).toMatch(/^\d+\.\d+\.\d+$/);
  const { Registry, Counter, Gauge, Histogram } = publicEntry;
  expect({ ...privateFiles }).toEqual({ Registry, Counter, Gauge, Histogram });
});
