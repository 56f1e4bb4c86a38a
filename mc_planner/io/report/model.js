// The page's data as a track, sensors and vehicles, and the words for their numbers.

const data = JSON.parse(document.getElementById("data").textContent);
const run = data.run;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const modulo = (value, period) => ((value % period) + period) % period;
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);

/** The last index from `low` to `high` whose value is at most `value`; `low` if there is none. */
function bisect(values, value, low = 0, high = values.length - 2) {
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (values[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The value at `time` on straight lines through samples; NaN where the sample before it is missing. */
function interpolate(times, values, time) {
  const i = bisect(times, time), from = values[i] ?? NaN;
  const share = clamp((time - times[i]) / (times[i + 1] - times[i]) || 0, 0, 1);
  return from + share * ((values[i + 1] ?? from) - from);
}

const track = {
  ...data.track,
  length: data.track.stations.at(-1),
  wrap(s) {
    return this.ring ? modulo(s, this.length) : clamp(s, 0, this.length);
  },
  xy(position) {
    const s = this.wrap(position), i = bisect(this.stations, s);
    const share = (s - this.stations[i]) / (this.stations[i + 1] - this.stations[i] || 1);
    return [this.x, this.y].map((axis) => axis[i] + share * (axis[i + 1] - axis[i]));
  },
};

const sensors = data.sensors.ids.map((id, i) => {
  const position = data.sensors.positions[i], period = data.sensors.periods[i];
  const gap = (run ?? data.sensors).gaps[i] ?? Infinity, stretch = gap / period;
  const late = run ? run.violations[i] > 0 : stretch > 1 + 1e-8;
  const state = late ? "bad" : stretch > (1 - data.margin) * (1 + 1e-8) ? "warn" : "good";
  return { id, position, period, gap, stretch, state, xy: track.xy(position) };
});
// Worst last, so that it is drawn on top.
const ranks = { good: 0, warn: 1, bad: 2 };
sensors.sort((a, b) => ranks[a.state] - ranks[b.state] || a.stretch - b.stretch || b.position - a.position);

const routes = data.knotStarts.slice(1).map((end, index) => {
  const [t, s, v] = data.knots, first = data.knotStarts[index], last = end - 1;
  const period = t[last], advance = s[last] - s[first], places = s.slice(first, end);
  return {
    period,
    first: data.phaseStarts[index],
    size: data.phaseStarts[index + 1] - data.phaseStarts[index],
    circles: Math.abs(advance) > track.length / 2,
    low: least(places),
    high: most(places),
    charge: data.charges[index],
    at(time) {
      const cycles = Math.floor(time / period), within = time - cycles * period;
      if (data.docked[index]?.some(([enters, leaves]) => enters < within && within < leaves)) return NaN;
      const i = bisect(t, within, first, last - 1), span = t[i + 1] - t[i], dt = within - t[i];
      const bend = span > 0 ? (s[i + 1] - s[i] - v[i] * span) * (dt / span) ** 2 : 0;
      return s[i] + v[i] * dt + bend + cycles * advance;
    },
  };
});

/** Each has a name, the range that it keeps to, and `at(time)`: its position, or NaN clear of the track.
 *  One with a battery also has `charge(time)`, from 0 to 1. */
const vehicles = run
  ? run.names.map((name, index) => ({
      name, low: -Infinity, high: Infinity, distance: run.distances[index],
      at: (time) => interpolate(run.times, run.positions[index], time),
      charge: run.charges && ((time) => interpolate(run.times, run.charges[index], time)),
    }))
  : routes.flatMap((route) =>
      data.phases.slice(route.first, route.first + route.size).map((phase, k) => ({
        name: data.names[route.first + k], route, phase,
        low: route.circles ? -Infinity : route.low, high: route.circles ? Infinity : route.high,
        at: (time) => route.at(time + phase),
        charge: route.charge && ((time) => interpolate(route.charge.times, route.charge.shares, modulo(time + phase, route.period))),
      })));

const lowestCharge = least((run ? run.charges ?? [] : data.charges.map(({ shares }) => shares)).map(least));

const moving = routes.filter((route) => route.high > route.low);
const cycles = (moving.length ? moving.map((route) => route.period) : [...data.sensors.periods]).sort((a, b) => a - b);
/** About how long the pattern on the track takes to repeat. */
const rhythm = Math.min(cycles[cycles.length >> 1], 2 * most(data.sensors.periods));
const horizon = run ? run.duration : Math.max(2 * rhythm, cycles.at(-1));

const figures = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const count = (number, noun) => `${whole.format(number)} ${noun}${number === 1 ? "" : "s"}`;
const metres = (value) => `${(Math.abs(value) >= 1000 ? whole : figures).format(value)} m`;
const percent = (share) => (Number.isFinite(share) ? `${whole.format(100 * share)}%` : "\u221e");
const timeUnit = (span) => [["d", 86400], ["h", 3600], ["min", 60]].find(([, size]) => span >= 10 * size) ?? ["s", 1];

function seconds(value) {
  const [unit, size] = timeUnit(value);
  return Number.isFinite(value) ? `${figures.format(value / size)} ${unit}` : "never visited";
}

/** A moment, as 12.5 s or, where the page covers many minutes, as 1:02:05. */
function clock(time) {
  if (horizon < 600) return `${time.toFixed(clamp(2 - Math.floor(Math.log10(horizon)), 1, 12))} s`;
  const two = (value) => String(Math.floor(value % 60)).padStart(2, "0");
  return `${Math.floor(time / 3600)}:${two(time / 60)}:${two(time)}`;
}

const describe = (sensor) =>
  `${sensor.id}\nat ${metres(sensor.position)}\nworst gap ${seconds(sensor.gap)}, period ${seconds(sensor.period)}`;
