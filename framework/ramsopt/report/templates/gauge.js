// The page's data, and when two values count as equal, as in decision/gauge.py.
const INFINITIES = new Map([["inf", Infinity], ["-inf", -Infinity]]);
const LAST_PLACES = 32 * Number.EPSILON;
const data = JSON.parse(document.querySelector("#data").textContent);
const { constants } = data;

const sum = (values) => values.reduce((total, value) => total + value, 0);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const clip = (value, low, high) => Math.min(Math.max(value, low), high);
const revived = (values) => values.map((value) => INFINITIES.get(value) ?? value);

class Gauge {
  constructor(metric, place) {
    Object.assign(this, metric, { place, sign: metric.direction === "max" ? -1 : 1 });
  }

  certaintyAt(values) {
    if (this.probability) return 1;
    const holdsAll = (top) => values.every((value) => value >= 0 && value <= top * (1 + LAST_PLACES));
    return this.certainties.find(holdsAll);
  }

  sizes(values) {
    const certain = this.certaintyAt(values);
    return values.map((value) => Math.abs(certain ? Math.min(value, certain - value) : value));
  }

  fineSizes(values) {
    const sizes = this.sizes(values);
    if (this.probability === false) return sizes;
    return values.map((value, i) => (value >= 0 && value <= 1 ? Math.min(value, 1 - value) : sizes[i]));
  }

  widestMargin(values) {
    const finite = values.map((value) => (Number.isFinite(value) ? value : 0));
    const sizes = this.fineSizes(finite);
    return most(finite.map((value, i) => this.accuracy * sizes[i] + LAST_PLACES * Math.abs(value)));
  }

  equal(first, second) {
    return first === second || Math.abs(first - second) <= this.widestMargin([first, second]);
  }
}

const gauges = data.metrics.map((metric, place) => new Gauge(metric, place));
const gaugeOf = (name) => gauges.find((gauge) => gauge.name === name);
const objectives = data.objectives.map(gaugeOf);

function withFigures(entry) {
  const values = revived(entry.values);
  return {
    ...entry,
    values,
    errors: revived(entry.errors ?? values.map(() => 0)),
    intervals: entry.intervals?.map(revived),
    losses: revived(entry.losses ?? objectives.map(({ sign, place }) => sign * values[place])),
  };
}

const baselines = data.baselines.map(withFigures);
const front = data.front.map(([index, rank, name, label, values, extras]) =>
  withFigures({ index, rank, name, label, values, ...extras }),
);

// How far a value is beyond a limit: zero or less when it is within it.
function excess({ side, limit, margin }, value) {
  const beyond = side === "max" ? value - limit : limit - value;
  return Math.abs(beyond) > margin ? beyond : 0;
}
