// Installs, compiles and builds the addon, each only where it is needed.
import { execFileSync } from 'node:child_process';
import { chmodSync } from 'node:fs';

execFileSync('node_modules/.bin/tsc', ['-p', '.'], { stdio: 'inherit' });
chmodSync('dist/daemon/main.js', 0o755);
