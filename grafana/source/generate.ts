import { writeFileSync } from 'node:fs';
import { DASHBOARD_FILE, dashboardJson } from './dashboard.ts';

writeFileSync(DASHBOARD_FILE, dashboardJson());
