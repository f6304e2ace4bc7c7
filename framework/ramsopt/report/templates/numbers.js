// Numbers as text, as in wording.py and report/precision.py.
const TRUSTED_DIGITS = 15;
const ALL_DIGITS = 17;
const ROUNDING_NOISE = 1e-13;

const read = (text) => Number(text.replaceAll(",", ""));
const powerOfTen = (value) => Number(value.toExponential(14).split("e")[1]);
const digitsSupported = (value, error) => clip(powerOfTen(value) - powerOfTen(error) + 1, 1, TRUSTED_DIGITS);
const withCommas = (digits) => digits.replace(/\B(?=(\d{3})+$)/g, ",");
const joined = (words) => [words.slice(0, -1).join(", "), words.at(-1)].filter(Boolean).join(" and ");

function significant(value, count, keepZeros = false) {
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  const size = Math.abs(value);
  const rounded = size.toExponential(count - 1);
  const [mantissa, exponent] = rounded.split("e");
  const power = Number(exponent);
  let digits = mantissa.replace(".", "");
  if (!keepZeros || Math.abs(Number(rounded) - size) <= ROUNDING_NOISE * size) {
    digits = digits.replace(/\B0+$/, "");
  }
  const sign = value < 0 ? "-" : "";
  const decimals = (from) => (digits.length > from ? `.${digits.slice(from)}` : "");
  if (power < -4 || power >= 15) {
    return `${sign}${digits[0]}${decimals(1)}e${exponent[0]}${exponent.slice(1).padStart(2, "0")}`;
  }
  if (power < 0) return `${sign}0.${"0".repeat(-power - 1)}${digits}`;
  return sign + withCommas(digits.slice(0, power + 1).padEnd(power + 1, "0")) + decimals(power + 1);
}

function wholeDigits(value) {
  const size = Math.abs(value);
  return size >= 1 && size < 1e15 ? String(Math.trunc(size)).length : 0;
}

function digitsBelow(top, value) {
  const nines = -powerOfTen((top - value) / top) - 1;
  return Math.min(nines + 2, TRUSTED_DIGITS);
}

function figure(value, digits) {
  const text = significant(value, Math.max(digits, wholeDigits(value)));
  return text === "1" && value < 1 ? significant(value, digitsBelow(1, value)) : text;
}

function percent(share, decimals = 1) {
  const step = 1 / 10 ** decimals;
  if (share > 0 && 100 * share < step / 2) return `<${step}%`;
  if (100 * share >= 100 - step / 2 && share < 1 - ROUNDING_NOISE) return `>${100 - step}%`;
  const units = Math.floor(share * 10 ** (decimals + 2) + 0.5);
  return `${(units / 10 ** decimals).toFixed(decimals)}%`;
}

class Precision {
  // It takes the fewest digits with which values that differ also read differently.
  constructor(values, gauge) {
    this.gauge = gauge;
    this.limits = data.limits.filter(({ metric }) => metric === gauge.name);
    this.digits = constants.fewestDigits;
    const ordered = values.filter(Number.isFinite).sort((a, b) => a - b);
    ordered.slice(1).forEach((higher, i) => {
      const lower = ordered[i];
      if (gauge.equal(lower, higher)) return;
      while (this.digits < TRUSTED_DIGITS && read(this.text(lower)) >= read(this.text(higher))) {
        this.digits += 1;
      }
    });
  }

  text(value, error = 0) {
    const reached = this.limits.find((limit) => excess(limit, value) === 0);
    if (reached) return significant(reached.limit, TRUSTED_DIGITS);
    if (!value || !Number.isFinite(value)) return figure(value, 1);
    const ceilings = [1, 100].filter((top) => this.isJustBelow(top, value));
    let digits = Math.max(this.digits, wholeDigits(value), ...ceilings.map((top) => digitsBelow(top, value)));
    if (error > 0 && error < Infinity) digits = digitsSupported(value, error);
    const marks = [...ceilings, ...this.limits.map(({ limit }) => limit)];
    for (; ; digits += 1) {
      const text = significant(value, digits, true);
      const keepsSides = marks.every((mark) => Math.sign(read(text) - mark) === Math.sign(value - mark));
      if (keepsSides || digits >= ALL_DIGITS) return text;
    }
  }

  estimate(value, error) {
    const isExtreme = value === 0 || value === this.gauge.certaintyAt([value]);
    return (error && isExtreme ? "near " : "") + this.text(value, error);
  }

  interval(ends, error) {
    return ends.map((end) => this.text(end, error)).join(" to ");
  }

  isJustBelow(top, value) {
    if (value <= 0.9 * top || value >= top) return false;
    return top === this.gauge.certaintyAt([value]) || !this.gauge.equal(value, top);
  }
}

function supported(value, error) {
  if (!value || !Number.isFinite(value) || error === Infinity) return value;
  return read(significant(value, digitsSupported(value, error)));
}

// Each of `ranges` is one availability, or the ends of its interval.
function hoursDown(gauge, ranges) {
  const certain = gauge.isUptime && gauge.certaintyAt(ranges.map(least));
  if (!certain) return [];
  const inHours = (end) => (Math.max(certain - end, 0) / certain) * constants.hoursAYear;
  const hours = ranges.map((ends) => ends.map(inHours).reverse());
  const hourly = new Gauge({ probability: false, certainties: [], accuracy: Math.max(gauge.accuracy, 1e-4) });
  const precision = new Precision(hours.filter((own) => own.length === 1).flat(), hourly);
  return hours.map((own) => (own.length === 1 ? precision.text(own[0]) : precision.interval(own, (own[1] - own[0]) / 4)));
}
