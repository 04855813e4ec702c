import { jsonReply, type Reply, type Routes, textReply } from './http/server.ts';
import type { Metrics } from './metrics/metrics.ts';
import type { Status } from './status.ts';
import { headline } from './status-text.ts';

/** JSON routes by path, such as `/stamps`. */
export type ExtraRoutes = Readonly<Record<string, () => unknown>>;

function healthReply(status: Status): Reply {
  const causes = status.diagnosis.filter(({ alarm }) => alarm).map(({ code, cause }) => `${code}: ${cause}`);
  return textReply(status.healthy ? 200 : 503, [headline(status), ...causes].join('\n'));
}

export function createRoutes(status: () => Status, metrics: Metrics, extra: ExtraRoutes): Routes {
  const routes = new Map<string, () => Reply | Promise<Reply>>([
    ['/status', () => jsonReply(status())],
    ['/health', () => healthReply(status())],
    ['/metrics', async () => ({ status: 200, contentType: metrics.contentType, body: await metrics.render(status()) })],
  ]);
  for (const [path, read] of Object.entries(extra)) routes.set(path, async () => jsonReply((await read()) ?? null));
  return routes;
}
