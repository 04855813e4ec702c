import { createRequire } from 'node:module';
import type * as promClient from 'prom-client';

// The package's index also loads TLS, zlib and cluster support, which costs 10 MiB of resident memory. Any update may
// move these files, so package.json pins the version.
const require = createRequire(import.meta.url);

export const Registry: typeof promClient.Registry = require('prom-client/lib/registry');
export const Counter: typeof promClient.Counter = require('prom-client/lib/counter');
export const Gauge: typeof promClient.Gauge = require('prom-client/lib/gauge');
export const Histogram: typeof promClient.Histogram = require('prom-client/lib/histogram');
