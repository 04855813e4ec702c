// A real node in simulated time, whose gPTP neighbour is amiss: what does the diagnosis blame?
import { expect, test } from 'vitest';
import { profileOptions } from '../../../daemon/config/profiles.ts';
import { diagnose } from '../../../daemon/monitor/diagnosis/diagnose.ts';
import { History } from '../../../daemon/monitor/history.ts';
import { Network } from '../../../simulator/network.ts';
import { LAN } from '../../protocol/networks.ts';
import { viewWith } from './views.ts';

const GPTP = { ...profileOptions('gptp', true), clientOnly: true };
const AUTOMOTIVE = { ...profileOptions('automotive', true), clientOnly: true };
const AUTOMOTIVE_SERVER = profileOptions('automotive', false);

function run(ours, neighbors, transport = {}) {
  const network = new Network(1);
  const settings = [ours, ...neighbors];
  const hosts = settings.map((each) => network.addHost({ settings: each }));
  const history = new History(() => network.time.nowSeconds());
  hosts[0].onEvent((event) => history.onEvent(event));
  network.connect(hosts, LAN, (host) => settings[hosts.indexOf(host)]);
  const view = () => ({ ...viewWith({ portSettings: ours, transport }), node: hosts[0].node.snapshot() });
  for (let second = 0; second < 15; second++) {
    network.time.runFor(1);
    history.observe(view());
  }
  return diagnose(view(), history);
}

function diagnosisOf(...setUp) {
  return run(...setUp).map(({ code, cause, remedy }) => `${code}: ${cause} ${remedy}`);
}

test.each([
  ['no neighbour', GPTP, [], /^not_as_capable: .*no neighbour answers/],
  ['too long a delay', { ...GPTP, neighborPropDelayThresh: 800 }, [GPTP], /^not_as_capable: .*delay of 3\d{4} ns/],
  ["the neighbour's threshold", GPTP, [{ ...GPTP, neighborPropDelayThresh: 800 }], /sends no time.*Thresh 20000000/],
  ['an automotive master', GPTP, [AUTOMOTIVE_SERVER], /^no_announce: .*ignore_source_id 1/],
  ['no automotive master', AUTOMOTIVE, [], /^nothing_heard: /],
  ['a master that works', AUTOMOTIVE, [AUTOMOTIVE_SERVER], /^unannounced_master: .*taken as UTC/],
])('%s is the one finding', (_, ours, neighbors, finding) => {
  expect(diagnosisOf(ours, neighbors)).toEqual([expect.stringMatching(finding)]);
});

test('a master that answers no Pdelay_Req is not blamed on a firewall', () => {
  const [finding] = diagnosisOf(AUTOMOTIVE, [{ ...AUTOMOTIVE_SERVER, delay_mechanism: 'E2E' }]);
  expect(finding).toMatch(/^no_delay_response: .*set initial_delay/);
  expect(finding).not.toContain('firewall');
});

test('a step to the TAI of a master that cannot say so is an alarm', () => {
  const findings = run(AUTOMOTIVE, [{ ...AUTOMOTIVE_SERVER, ptpTimescale: true }]);
  expect(findings[0]).toMatchObject({
    code: 'utc_offset',
    alarm: true,
    remedy: expect.stringContaining('ptpTimescale 1'),
  });
});

test('a port of the default profile says when the wire speaks gPTP', () => {
  const sighting = {
    transport: 'L2',
    from: '02:00:00:00:00:01',
    type: 'Pdelay_Req',
    transportSpecific: 1,
    statesInterval: true,
    ageSeconds: 1,
  };
  for (const role of [{ clientOnly: true }, { serverOnly: true }]) {
    expect(diagnosisOf(role, [], { sightings: [sighting] })).toEqual([
      expect.stringMatching(/^other_transport_specific: .*Set profile gptp/),
    ]);
  }
});
