// Draws the README's chart: the true error of `kalman` and `pi` on the measured `transfers` trace.
import { writeFileSync } from 'node:fs';
import type { ServoName } from '../servo/settings.ts';
import { runScenario } from '../simulator/run-scenario.ts';
import { SHIPPED_SCENARIOS } from '../simulator/scenario/shipped.ts';
import { formatSeconds } from '../text/format.ts';

const SCENARIO = SHIPPED_SCENARIOS.transfers;
/** The default of `kptpd simulate`, so that the command prints the same RMS figures. */
const SEED = 1;
/** Each point is the largest error of this many seconds, so that thinning hides no peak. */
const POINT_SECONDS = 20;
const X_TICK_SECONDS = 2000;
const Y_TICKS = ['10 ns', '100 ns', '1 µs', '10 µs', '100 µs', '1 ms', '10 ms', '100 ms'];
const LOWEST_TICK_SECONDS = 1e-8;
const [WIDTH, HEIGHT] = [760, 320];
const PLOT = { left: 70, right: 730, top: 62, bottom: 276 };

function x(atSeconds: number): number {
  const share = (atSeconds - SCENARIO.settleSeconds) / (SCENARIO.durationSeconds - SCENARIO.settleSeconds);
  return Math.round(PLOT.left + share * (PLOT.right - PLOT.left));
}

function y(errorSeconds: number): number {
  const share = Math.log10(Math.max(1, errorSeconds / LOWEST_TICK_SECONDS)) / (Y_TICKS.length - 1);
  return Math.round(PLOT.bottom - share * (PLOT.bottom - PLOT.top));
}

function curve(servo: ServoName, colour: string, legendX: number): string[] {
  const points: string[] = [];
  let largestSeconds = 0;
  const { hops } = runScenario(SCENARIO, {
    seed: SEED,
    settings: { clock_servo: servo },
    onSample({ atSeconds, errorSeconds }) {
      if (atSeconds <= SCENARIO.settleSeconds) return;
      largestSeconds = Math.max(largestSeconds, Math.abs(errorSeconds));
      if (atSeconds % POINT_SECONDS !== 0) return;
      points.push(`${x(atSeconds)},${y(largestSeconds)}`);
      largestSeconds = 0;
    },
  });
  const rms = formatSeconds(hops[0]?.rmsSeconds ?? Number.NaN);
  return [
    `<polyline points="${points.join(' ')}" fill="none" stroke="${colour}" stroke-width="1.5" stroke-linejoin="round"/>`,
    `<path d="M${legendX} 43h20" stroke="${colour}" stroke-width="3"/>`,
    `<text x="${legendX + 26}" y="47">${servo}: ${rms} RMS</text>`,
  ];
}

function axes(): string[] {
  const lines = Y_TICKS.flatMap((label, decade) => {
    const level = y(LOWEST_TICK_SECONDS * 10 ** decade);
    return [
      `<path d="M${PLOT.left} ${level}H${PLOT.right}" stroke="#e1e4e8"/>`,
      `<text x="${PLOT.left - 8}" y="${level + 4}" text-anchor="end">${label}</text>`,
    ];
  });
  for (let at = SCENARIO.settleSeconds; at <= SCENARIO.durationSeconds; at += X_TICK_SECONDS) {
    lines.push(`<text x="${x(at)}" y="${PLOT.bottom + 18}" text-anchor="middle">${at}</text>`);
  }
  return [...lines, `<text x="${WIDTH / 2}" y="${HEIGHT - 8}" text-anchor="middle">simulated time (s)</text>`];
}

const title = `True error behind a queue that TCP transfers fill (largest in each ${POINT_SECONDS} s)`;
const svg = [
  `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="12" fill="#24292f">`,
  `<title>${title}</title>`,
  `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
  `<text x="${PLOT.left}" y="24" font-size="15" font-weight="bold">${title}</text>`,
  ...axes(),
  ...curve('pi', '#d55e00', PLOT.left),
  ...curve('kalman', '#0072b2', PLOT.left + 170),
  '</svg>',
];
writeFileSync(new URL('../docs/transfers.svg', import.meta.url), `${svg.join('\n')}\n`);
