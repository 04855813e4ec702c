import * as dashboard from '@grafana/grafana-foundation-sdk/dashboard';
import { CHAIN_PANELS } from './chain.ts';
import { FLEET, FLEET_PANELS } from './fleet.ts';
import { HOST_PANELS } from './host.ts';
import { DATASOURCE } from './panels.ts';

export const DASHBOARD_FILE = new URL('../dashboards/kptpd.json', import.meta.url);

const ROWS = { Fleet: FLEET_PANELS, 'Along the chain': CHAIN_PANELS, 'Host $host': HOST_PANELS };

function instanceVariable(name: string, label: string, series: string): dashboard.QueryVariableBuilder {
  return new dashboard.QueryVariableBuilder(name)
    .label(label)
    .datasource(DATASOURCE)
    .query(`label_values(${series}, instance)`)
    .refresh(dashboard.VariableRefresh.OnTimeRangeChanged)
    .sort(dashboard.VariableSort.AlphabeticalAsc);
}

export function dashboardJson(): string {
  const builder = new dashboard.DashboardBuilder('kptpd')
    .uid('kptpd')
    .description('PTP time synchronisation: the fleet, the error along the chain, and one host in detail.')
    .tags(['ptp', 'kptpd'])
    .time({ from: 'now-1h', to: 'now' })
    .refresh('30s')
    .tooltip(dashboard.DashboardCursorSync.Crosshair)
    .withVariable(new dashboard.DatasourceVariableBuilder('datasource').label('Data source').type('prometheus'))
    .withVariable(
      instanceVariable('instance', 'Instances', 'kptpd_info')
        .multi(true)
        .includeAll(true)
        .allValue('.+')
        .current({ text: 'All', value: '$__all' }),
    )
    .withVariable(instanceVariable('host', 'Host', `kptpd_info{${FLEET}}`));

  let id = 1;
  for (const [title, panels] of Object.entries(ROWS)) {
    builder.withRow(new dashboard.RowBuilder(title).id(id++));
    for (const panel of panels) builder.withPanel(panel.id(id++));
  }
  return `${JSON.stringify(builder.build(), null, 2)}\n`;
}
