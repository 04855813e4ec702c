import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { DASHBOARD_FILE, dashboardJson } from '../../grafana/source/dashboard.ts';
import { requires } from '../support/requirements.ts';

test('the committed dashboard is what its source generates ("npm run dashboard")', () => {
  expect(readFileSync(DASHBOARD_FILE, 'utf8')).toBe(dashboardJson());
});

test('the panels fill each line of the grid exactly', () => {
  const widths = new Map<number, number>();
  for (const { gridPos } of JSON.parse(dashboardJson()).panels) {
    widths.set(gridPos.y, (widths.get(gridPos.y) ?? 0) + gridPos.w);
  }
  expect(new Set(widths.values())).toEqual(new Set([24]));
});

test.for([
  ['check', 'config', 'grafana/prometheus/prometheus.yml'],
  ['test', 'rules', 'test/grafana/alerts.test.yml'],
])('promtool %s %s', (args, context) => {
  requires(context, 'promtool');
  const { status, stdout, stderr } = spawnSync('promtool', args, { encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
});
