import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect } from 'vitest';
import { labTest } from '../support/lab-test.ts';
import type { Host, Lab } from '../support/namespaces.ts';
import { FAST_RATES, outputOf, startKptpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';
import { until } from '../support/until.ts';

const dashboard = JSON.parse(readFileSync('grafana/dashboards/kptpd.json', 'utf8'));

/** A grandmaster and two hops. Each host also has a device on the observer's network. */
function startChain(lab: Lab, observer: Host) {
  const hosts = lab.chain(3);
  lab.bridge([...hosts, observer], 'watch');
  const roles = [
    { interfaces: ['eth1'], options: { priority1: 1 } },
    { interfaces: ['eth0', 'eth1'], options: { virtual_offset: 0.25, virtual_skew: 50 } },
    { interfaces: ['eth0'], options: { clientOnly: 1, virtual_offset: -1 } },
  ];
  return hosts.map((host, index) => {
    const metrics_address = `${host.addresses('watch').ipv4}:9319`;
    const { interfaces, options } = roles[index];
    const daemon = startKptpd(host, { interfaces, options: { ...FAST_RATES, metrics_address, ...options } });
    return { metrics_address, daemon };
  });
}

/** The shipped configuration, with these targets and a faster pace. */
function startPrometheus(observer: Host, targets: string[]) {
  const file = observer.lab.path('prometheus.yml');
  const text = readFileSync('grafana/prometheus/prometheus.yml', 'utf8')
    .replaceAll('15s', '1s')
    .replace('alerts.yml', resolve('grafana/prometheus/alerts.yml'))
    .replace(/targets: .*/, `targets: ${JSON.stringify(targets)}`);
  writeFileSync(file, text);
  const storage = `--storage.tsdb.path=${observer.lab.path('data')}`;
  return observer.start(['prometheus', `--config.file=${file}`, storage, '--web.listen-address=127.0.0.1:9090']);
}

/** Fetches from inside the observer's namespace. */
async function fetchAll(observer: Host, urls: string[]): Promise<string[]> {
  const script = `Promise.all(process.argv.slice(1).map(async (url) => (await fetch(url)).text()))
    .then((texts) => console.log(JSON.stringify(texts)))`;
  return JSON.parse(await outputOf(observer, [process.execPath, '-e', script, ...urls]));
}

async function queryAll(observer: Host, expressions: string[]) {
  const urls = expressions.map((query) => `http://127.0.0.1:9090/api/v1/query?${new URLSearchParams({ query })}`);
  return (await fetchAll(observer, urls)).map((text) => JSON.parse(text).data?.result ?? []);
}

/** Every query of the dashboard, with its variables filled in as Grafana would. */
function dashboardQueries(host: string) {
  const variables = { $instance: '.+', $host: host, $__rate_interval: '10s', $__range: '3600s' };
  const fill = (text: string) => text.replace(/\$\w+/g, (name) => variables[name]);
  const ofPanels = dashboard.panels.flatMap(({ title, targets = [] }) =>
    targets.map(({ expr, legendFormat }) => ({ title, expr: fill(expr), legend: legendFormat })),
  );
  const ofVariables = dashboard.templating.list.flatMap(({ name, query }) => {
    const [, series, label] = /^label_values\((.*), (\w+)\)$/.exec(query) ?? [];
    return series ? { title: name, expr: fill(series), legend: `{{${label}}}` } : [];
  });
  return [...ofPanels, ...ofVariables];
}

describeRequiring('Prometheus', ['namespaces', 'addon', 'prometheus', 'promtool'], () => {
  labTest('scrapes a chain, and every query of the dashboard returns data', async ({ lab }) => {
    const observer = lab.host();
    const chain = startChain(lab, observer);
    const targets = chain.map(({ metrics_address }) => metrics_address);
    const prometheus = startPrometheus(observer, targets);
    await Promise.all(chain.slice(1).map(({ daemon }) => daemon.untilOutput(/state: locked/, 60)));
    await prometheus.untilOutput(/ready to receive/);
    const settled = 'count(sum_over_time(kptpd_healthy[1m]) >= 3 and kptpd_healthy == 1) == 3';
    await until('three healthy daemons', async () => (await queryAll(observer, [settled]))[0].length, 60);

    const queries = dashboardQueries(targets[1]);
    const expressions = queries.map(({ expr }) => expr);
    const results = await queryAll(observer, expressions);
    expect(queries.length).toBeGreaterThan(30);
    for (const [index, { title, expr, legend }] of queries.entries()) {
      expect(results[index], `${title}: ${expr}`).not.toEqual([]);
      for (const { metric, value } of results[index]) {
        expect(Number.isFinite(Number(value[1])), `${title} is a number`).toBe(true);
        for (const [, label] of legend.matchAll(/\{\{(\w+)\}\}/g)) expect(metric, title).toHaveProperty(label);
      }
    }

    const resultOf = (title: string) => results[queries.findIndex((query) => query.title === title)];
    const figures = { Healthy: '3', Unhealthy: '0', 'Not answering': '0', Grandmasters: '1', Hops: '1' };
    for (const [title, figure] of Object.entries(figures)) expect(resultOf(title)[0].value[1], title).toBe(figure);
    expect(
      resultOf('Error bound by hop, now')
        .map(({ metric }) => metric.hop)
        .sort(),
    ).toEqual(['1', '2']);

    for (const title of ['Delay down', 'Delay up']) {
      const rising = resultOf(title).sort(
        (a, b) => a.value[1] - b.value[1] || a.metric.percentile - b.metric.percentile,
      );
      expect(
        rising.map(({ metric }) => metric.percentile),
        title,
      ).toEqual(['0', '10', '50', '90', '100']);
    }
    expect(
      resultOf('Congestion')
        .map(({ metric }) => metric.direction)
        .sort(),
    ).toEqual(['down', 'up']);

    const [metrics] = await fetchAll(observer, [`http://${targets[1]}/metrics`]);
    expect(spawnSync('promtool', ['check', 'metrics'], { input: metrics }).status).toBe(0);
  });
});
