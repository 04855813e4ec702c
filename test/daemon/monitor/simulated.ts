import { diagnose } from '../../../daemon/monitor/diagnosis/diagnose.ts';
import { History } from '../../../daemon/monitor/history.ts';
import { buildStatus } from '../../../daemon/monitor/status.ts';
import { viewWith } from './views.ts';

/** The monitor's side of a simulated host, whose ports all have the settings in `changes`. */
export function monitored(time, host, changes = {}) {
  const history = new History(() => time.nowSeconds());
  host.onEvent((event) => history.onEvent(event));
  const status = () => {
    const node = host.node.snapshot();
    const { configuration, transports, clock } = viewWith(changes);
    const ports = node.ports.map(() => configuration.ports[0]);
    const shared = { node, clock, delays: host.node.delays(), transports: node.ports.map(() => transports[0]) };
    const view = { ...shared, configuration: { ...configuration, ports } };
    history.observe(view);
    return buildStatus(view, diagnose(view, history));
  };
  return {
    status,
    /** Returns every code that was found meanwhile; an alarm's ends in `!`. */
    runFor(seconds, stepSeconds = 0.5) {
      const codes = new Set();
      for (let elapsed = 0; elapsed < seconds; elapsed += stepSeconds) {
        time.runFor(stepSeconds);
        for (const { code, alarm } of status().diagnosis) codes.add(alarm ? `${code}!` : code);
      }
      return [...codes].sort();
    },
  };
}
