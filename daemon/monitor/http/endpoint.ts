/** Where a daemon answers. Both kinds speak HTTP and serve the same routes. */
export type Endpoint = { readonly socketPath: string } | { readonly host: string; readonly port: number };

export function describeEndpoint(endpoint: Endpoint): string {
  if ('socketPath' in endpoint) return endpoint.socketPath;
  return `http://${endpoint.host.includes(':') ? `[${endpoint.host}]` : endpoint.host}:${endpoint.port}`;
}

/** Reads a `metrics_address` that the configuration has already checked. */
export function metricsEndpoint(address: string): Endpoint | undefined {
  const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(address) ?? [];
  return host === undefined ? undefined : { host, port: Number(port) };
}
