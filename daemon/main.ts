#!/usr/bin/env node
// Installed units name dist/daemon/main.js, so this path runs the command in every release.
import '../cli/main.ts';
