export const PAGE_STYLE = `
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128; background: #fff; margin: 2rem auto; padding: 0 1.5rem;
  max-width: 90rem; }
h2 { margin: 2rem 0 0.25rem; }
p { max-width: 56rem; margin-top: 0; color: #454c54; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-bottom: 1rem; }
th, td { padding: 0.15rem 1.5rem 0.15rem 0; text-align: left; border-bottom: 1px solid #e1e4e8; }
.charts { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fit, minmax(19rem, 1fr)); }
figure { margin: 0; min-width: 0; }
figcaption { font-weight: 600; }
.u-legend { font-size: 12px; margin-bottom: 0; }
.u-legend th, .u-legend td { border: 0; padding: 2px 4px; }
.marks { font-size: 12px; text-align: center; }
.marks span { margin: 0 0.5em; padding-left: 0.4em; border-left: 1em solid; display: inline-block; line-height: 1; }
`;

/** Runs in the browser, and draws `charts` into the page's figures, in order. */
export const PAGE_SCRIPT = `
const PALETTE = ['#0072b2', '#e69f00', '#009e73', '#cc79a7', '#d55e00', '#56b4e9', '#000000'];
const UNITS = [[1, 's'], [1e-3, 'ms'], [1e-6, 'µs'], [1e-9, 'ns'], [1e-12, 'ps']];

function tickText(axis, value) {
  if (value == null || (axis.ticks === 'whole' && !Number.isInteger(value))) return '';
  const size = Math.abs(value);
  if (size === 0) return '0';
  if (axis.ticks !== 'duration') return size < 1e-3 ? (+value.toPrecision(3)).toExponential() : String(+value.toPrecision(6));
  const [scale, unit] = UNITS.find(([scale]) => size >= 0.9995 * scale) ?? UNITS.at(-1);
  return +(value / scale).toPrecision(3) + ' ' + unit;
}

const MARK_COLOURS = { red: '#cf222e', amber: '#bf8700', purple: '#8250df', grey: '#6e7781' };
// For each least distance between ticks in seconds: a tick's text, and what is added where the year or the day changes.
const DAY = '\\n{YYYY}-{MM}-{DD}';
const DATE_TICKS = [
  [86400, '{MM}-{DD}', '\\n{YYYY}', null, null, null, null, null, 1],
  [60, '{HH}:{mm}', DAY, null, DAY, null, null, null, 1],
  [1, '{HH}:{mm}:{ss}', DAY, null, DAY, null, null, null, 1],
  [0.001, ':{ss}.{fff}', DAY + ' {HH}:{mm}', null, null, null, '\\n{HH}:{mm}', null, 1],
];

function axisOptions(axis, size) {
  return {
    label: axis.label,
    size,
    labelSize: 18,
    labelFont: '12px system-ui, sans-serif',
    grid: { stroke: '#eceff2', width: 1 },
    values: (_, ticks) => ticks.map((tick) => tickText(axis, tick)),
    ...(axis.wallClock && { values: DATE_TICKS, size: 48, space: 70 }),
  };
}

// A marker is too small to show dashes, so that of a dashed line is hollow.
function markerFill(plot, index) {
  const { dash, stroke } = plot.series[index];
  return dash ? 'transparent' : stroke(plot, index);
}

function drawMarks(plot, marks, origin) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  for (const { colour, from, to } of marks) {
    const [left, right] = [from, to].map((value) => plot.valToPos(origin + value, 'x', true));
    ctx.fillStyle = MARK_COLOURS[colour] + (right - left < 4 ? 'c0' : '38');
    ctx.fillRect(left - 1, bbox.top, right - left + 2, bbox.height);
  }
  ctx.restore();
}

function addMarkLegend(figure, marks) {
  const legend = figure.appendChild(Object.assign(document.createElement('div'), { className: 'marks' }));
  for (const [label, colour] of new Map(marks.map(({ label, colour }) => [label, colour]))) {
    const entry = legend.appendChild(Object.assign(document.createElement('span'), { textContent: label }));
    entry.style.borderColor = MARK_COLOURS[colour] + '80';
  }
}

function draw(figure, { x, y, series, marks = [] }) {
  const origin = x.wallClock?.originSeconds ?? 0;
  const tables = series.map(({ points }) => [
    points.map((point) => origin + point[0]),
    points.map((point) => (y.log && !(point[1] > 0) ? null : point[1])),
  ]);
  const options = {
    width: figure.clientWidth,
    height: 280,
    legend: { live: false, markers: { fill: markerFill } },
    scales: { x: { time: !!x.wallClock, distr: x.log ? 3 : 1 }, y: { distr: y.log ? 3 : 1 } },
    tzDate: (seconds) => uPlot.tzDate(new Date(1000 * seconds), x.wallClock?.timeZone),
    hooks: { drawAxes: [(plot) => drawMarks(plot, marks, origin)] },
    axes: [axisOptions(x, 34), axisOptions(y, 64)],
    series: [{}, ...series.map(({ label, colour, dashed, scatter, points }) => ({
      label,
      stroke: PALETTE[colour % PALETTE.length] ?? '#8c959f',
      dash: dashed ? [6, 4] : undefined,
      width: points.length > 200 ? 1 : 2,
      points: scatter ? { show: true, size: 2.5, width: 0, fill: PALETTE[colour] } : { show: points.length < 30 },
      ...(scatter && { paths: () => null }),
    }))],
  };
  const plot = new uPlot(options, uPlot.join(tables), figure);
  addMarkLegend(figure, marks);
  addEventListener('resize', () => plot.setSize({ width: figure.clientWidth, height: options.height }));
}

document.querySelectorAll('figure').forEach((figure, index) => draw(figure, charts[index]));
`;
