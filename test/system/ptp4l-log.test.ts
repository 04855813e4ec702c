// Each pattern must match ptp4l's own log as well as ours.
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, STARTING_WRONG, startKptpd, startPtp4l } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const line = (pattern: string) => new RegExp(`^ptp4l\\[\\d+\\.\\d{3}\\]: ${pattern}$`, 'm');
const port = (change: string) => line(`port 1( \\(eth0\\))?: ${change}`);
const offset = (state: string) => line(`master offset [- \\d]{10} s${state} freq [-+ \\d]{7} path delay [- \\d]{9}`);
const SUMMARY = line(
  'rms [ \\d]{4,} max [ \\d]{4,} freq [-+ \\d]{6,} \\+/- [ \\d]{3,} delay [- \\d]{5,} \\+/- [ \\d]{3,}',
);

describeRequiring('log_format ptp4l', ['addon', 'namespaces', 'ptp4l'], () => {
  labTest("prints ptp4l's lines, with its signs and units", async ({ lab, expect }) => {
    const hosts = [lab.host(), lab.host(), lab.host(), lab.host()];
    lab.bridge(hosts);
    const options = { ...FAST_RATES, log_format: 'ptp4l' };
    const master = startKptpd(hosts[0], { options: { ...options, priority1: 1 } });
    const ours = startKptpd(hosts[1], {
      options: { ...options, ...STARTING_WRONG, slaveOnly: 1, summary_interval: -3 },
    });
    const summarising = startKptpd(hosts[2], { options: { ...options, slaveOnly: 1 } });
    const theirs = startPtp4l(hosts[3], { options: { ...FAST_RATES, slaveOnly: 1 } });

    for (const client of [ours, theirs]) {
      await client.untilOutput(port('INITIALIZING to LISTENING on INIT_COMPLETE'));
      await client.untilOutput(line('selected best master clock 020000.fffe.000101'));
      await client.untilOutput(port('LISTENING to UNCALIBRATED on RS_SLAVE'));
      await client.untilOutput(offset('\\d'));
    }
    await master.untilOutput(port('assuming the grand master role'));
    await summarising.untilOutput(SUMMARY);
    await ours.untilOutput(port('UNCALIBRATED to SLAVE on MASTER_CLOCK_SELECTED'));
    // The clock starts 0.25 s ahead and 50 ppm fast.
    expect(Number(/offset +(\d+) s1/.exec(ours.output)[1]) / 1e9).toBeCloseTo(0.25, 2);
    await ours.untilOutput(/ s2 freq +\+(49|50)\d{3} /);
  });
});
