import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect } from 'vitest';
import { simulateFleet } from '../grafana/fleet.ts';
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
function startPrometheus(observer: Host, groups: object[]) {
  const file = observer.lab.path('prometheus.yml');
  const text = readFileSync('grafana/prometheus/prometheus.yml', 'utf8')
    .replaceAll('15s', '1s')
    .replace('alerts.yml', resolve('grafana/prometheus/alerts.yml'))
    .replace(/- targets: .*/, JSON.stringify(groups));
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

async function queryAll(observer: Host, expressions: string[], time: string) {
  const urls = expressions.map((query) => `http://127.0.0.1:9090/api/v1/query?${new URLSearchParams({ query, time })}`);
  return (await fetchAll(observer, urls)).map((text) => JSON.parse(text).data?.result ?? []);
}

/** Returns a moment at which `condition` held. A scrape that times out later cannot change what was true then. */
function momentOf(observer: Host, what: string, condition: string): Promise<string> {
  const probe = async () => {
    const time = String(Date.now() / 1000 - 2);
    return (await queryAll(observer, [condition], time))[0].length > 0 && time;
  };
  return until(what, probe, 90);
}

/** Every query of the dashboard, with its variables filled in as Grafana would. */
function dashboardQueries(host: string) {
  const variables = { $instance: '.+', $host: host, $__rate_interval: '10s', $__range: '3600s', $__interval: '1s' };
  const fill = (text: string) => text.replace(/\$[a-z_]+/g, (name) => variables[name]);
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
    const prometheus = startPrometheus(observer, [{ targets }]);
    await Promise.all(chain.slice(1).map(({ daemon }) => daemon.untilOutput(/state: locked/, 60)));
    await prometheus.untilOutput(/ready to receive/);
    const healthy = 'count(sum_over_time(kptpd_healthy[1m]) >= 3 and kptpd_healthy == 1) == 3';
    const settled = `${healthy} and count(kptpd_client_offset_seconds{instance="${targets[1]}"}) > 0`;
    const time = await momentOf(observer, 'three healthy daemons', settled);

    const queries = dashboardQueries(targets[1]);
    const expressions = queries.map(({ expr }) => expr);
    const results = await queryAll(observer, expressions, time);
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

  labTest('among 200 simulated hosts, the dashboard names the bad ones and their masters', async ({ lab }) => {
    const observer = lab.host();
    const pages = await simulateFleet();
    const file = lab.path('pages.json');
    writeFileSync(file, JSON.stringify(pages));
    const script = `const pages = require(process.argv[1]);
      require('node:http').createServer(({ url }, reply) => reply.end(pages[url.slice(1)])).listen(9319, '127.0.0.1')`;
    observer.start([process.execPath, '-e', script, file]);
    const groups = Object.keys(pages).map((instance) => ({
      targets: ['127.0.0.1:9319'],
      labels: { instance, __metrics_path__: `/${instance}` },
    }));
    await startPrometheus(observer, groups).untilOutput(/ready to receive/, 60);
    const scraped = 'count(count_over_time(kptpd_info[1m]) >= 3 and kptpd_info) == 200';
    const time = await momentOf(observer, '200 hosts', scraped);

    const queries = dashboardQueries('switch1');
    const results = await queryAll(
      observer,
      queries.map(({ expr }) => expr),
      time,
    );
    const labelsOf = (title: string, legend?: string) =>
      results[queries.findIndex((query) => query.title === title && (legend ?? query.legend) === query.legend)].map(
        ({ metric }) => metric,
      );
    const rowOf = (name: string) =>
      Object.assign(
        {},
        ...['Master', 'Grandmaster', 'Alarms'].map((column) =>
          labelsOf('Daemons', column).find(({ instance }) => instance === name),
        ),
      );

    for (const column of ['State', 'Bound', 'Alarms']) expect(labelsOf('Daemons', column)).toHaveLength(200);
    expect(labelsOf('Daemons', 'Grandmaster')).toHaveLength(199);
    expect(labelsOf('Daemons', 'Master')).toHaveLength(198);
    expect(rowOf('far')).toEqual({ instance: 'far', master_name: 'switch2', grandmaster_name: 'root' });
    expect(rowOf('orphan').alarms).toContain('holdover');
    expect(labelsOf('Worst ten by path delay')).toHaveLength(10);
    expect(labelsOf('Worst ten by path delay')[0]).toEqual({ instance: 'far' });
    expect(labelsOf('Worst ten by error bound')[0]).toEqual({ instance: 'far' });
    expect(labelsOf('Worst ten by congestion')[0]).toEqual({ instance: 'congested' });
    expect(labelsOf('States of the least healthy')).toContainEqual({ instance: 'orphan' });
    expect(labelsOf('Error bound by hop, now')).toContainEqual({ hop: '2', instance: 'far' });
    for (const title of ['Uncertainty by hop', 'Offset by hop', 'Jitter by hop'])
      expect(labelsOf(title)).toHaveLength(2);

    const [alerts] = await queryAll(observer, ['ALERTS'], time);
    const pending = alerts.map(({ metric }) => `${metric.alertname} ${metric.instance}`);
    expect(pending).toEqual(expect.arrayContaining(['KptpdCongested congested', 'KptpdAlarm orphan']));
    expect(pending.filter((alert) => !/congested|orphan/.test(alert))).toEqual([]);
  });
});
