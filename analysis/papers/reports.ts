import { formatSeconds } from '../../text/format.ts';
import type { Chart, Page, Section } from '../report/page.ts';
import { runBroadcastExperiment } from './broadcast.ts';
import { type Deviation, runTrial, TIMESTAMP_NOISES_SECONDS, type Trial } from './multi-hop.ts';

interface Curve extends Omit<Trial, 'noiseSeconds'> {
  readonly hop: number;
  /** One for each timestamp noise. */
  readonly deviations: readonly Deviation[];
}

const VARIANTS = [
  { clock: 'A', method: 'unfiltered' },
  { clock: 'A', method: 'filtered' },
  { clock: 'B', method: 'unfiltered' },
  { clock: 'B', method: 'filtered' },
  { clock: 'A', method: 'printed' },
] as const;
const METHOD_LABELS = { unfiltered: 'no filter', filtered: 'filter', printed: 'R as printed' };

/**
 * The paper's claims, as these tables bear them out under its own Gaussian noise:
 * - The filter wins at both hops, and under heavy noise a filtered clock B beats an unfiltered clock A. Both hold.
 * - The second hop adds little. This holds in part: the filter stops the amplification, but the errors of two hops still
 *   add up to about √2 times one.
 * - The skew's error stays level as the noise grows. This holds only with R corrected.
 *
 * The filter's figures at 10 ms rest on few independent stretches of the run, and move by tens of percent with the seed.
 */
export function multiHopPage(seed: number): Page {
  const curves = VARIANTS.flatMap((variant) => {
    const results = TIMESTAMP_NOISES_SECONDS.map((noiseSeconds) => runTrial({ ...variant, noiseSeconds }, seed));
    return ([0, 1] as const).map((index) => ({
      ...variant,
      hop: index + 1,
      deviations: results.map(({ hops }) => hops[index]),
    }));
  });
  return {
    title: 'Wu and Lü (2016): a Kalman filter over two hops',
    text: `A Sync every 0.1 s and 10 ppm of initial skew; clock A is the steadier. Seed ${seed}.`,
    sections: [
      deviationSection(curves, 'offsetSeconds', 'Offset', formatSeconds),
      deviationSection(curves, 'skew', 'Skew', (skew) => skew.toExponential(2)),
    ],
  };
}

function deviationSection(
  curves: readonly Curve[],
  field: keyof Deviation,
  name: string,
  format: (value: number) => string,
): Section {
  const labelOf = ({ clock, method }: Curve): string => `${clock}, ${METHOD_LABELS[method]}`;
  const chart = (title: string, shown: readonly Curve[]): Chart => ({
    title,
    x: { label: 'timestamp noise', ticks: 'duration', log: true },
    y: { label: 'standard deviation', log: true, ...(field === 'skew' ? {} : { ticks: 'duration' }) },
    series: shown.map((curve) => ({
      label: `${labelOf(curve)}, hop ${curve.hop}`,
      colour: VARIANTS.findIndex(({ clock, method }) => clock === curve.clock && method === curve.method),
      dashed: curve.hop === 1,
      points: curve.deviations.map((deviation, index) => [TIMESTAMP_NOISES_SECONDS[index] ?? 0, deviation[field]]),
    })),
  });
  const ofClockA = curves.filter(({ clock }) => clock === 'A');
  const atSecondHop = curves.filter(({ hop, method }) => hop === 2 && method !== 'printed');
  return {
    heading: `${name}: standard deviation by timestamp noise`,
    table: [
      ['clock', 'hop', ...TIMESTAMP_NOISES_SECONDS.map(formatSeconds)],
      ...curves.map((curve) => [
        labelOf(curve),
        String(curve.hop),
        ...curve.deviations.map((each) => format(each[field])),
      ]),
    ],
    charts: [chart('Clock A, at both hops', ofClockA), chart('Clocks A and B, at the second hop', atSecondHop)],
  };
}

export function broadcastPage(seed: number): Page {
  const results = runBroadcastExperiment(seed);
  const series = Object.keys(results[0]?.rmsSeconds ?? {}).map((label, colour) => ({
    label,
    colour,
    points: results.map(({ periodSeconds, rmsSeconds }) => [periodSeconds, rmsSeconds[label] ?? Number.NaN] as const),
  }));
  const table = [
    ['estimator', ...results.map(({ periodSeconds }) => formatSeconds(periodSeconds))],
    ...series.map(({ label, points }) => [label, ...points.map(([, seconds]) => `${(seconds * 1e9).toFixed(3)} ns`)]),
  ];
  const chart: Chart = {
    title: "Error of a tag's converted arrival time",
    x: { label: 'broadcast period', ticks: 'duration' },
    y: { label: 'RMS error', ticks: 'duration' },
    series,
  };
  return {
    title: 'McElroy, Neirynck and McLaughlin: five estimators on one-way broadcasts',
    text: `Each timestamp has 0.12 ns of noise. The estimators are tuned by search on a separate run. Seed ${seed}.`,
    sections: [{ heading: 'RMS error by broadcast period', table, charts: [chart] }],
  };
}
