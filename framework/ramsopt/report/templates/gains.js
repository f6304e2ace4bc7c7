// A candidate in words. This file mirrors differences.py, gains.py and verdicts.py, which are in
// results/wording.

const AMOUNT_DIGITS = 3;
const PROBABILITY_DIGITS = 2;
// From this ratio up, a percentage is harder to read than the two values.
const LARGEST_RATIO = 10;
// As "backorders" is, but not "mass", "surplus" or "hysteresis".
const PLURAL_NAME = /[^isu]s$/;

// The size of a difference, such as "61,314 USD".
function amount(difference, unit = "", digits = AMOUNT_DIGITS) {
  return `${formatNumber(Math.abs(difference), digits)} ${unit}`.trimEnd();
}

// Such as "0.3 fewer hours down a year" or "12 kg less weight".
function changeInWords(gauge, oldValue, newValue) {
  const difference = newValue - oldValue;
  const certain = gauge.certaintyAt([oldValue, newValue]);
  if (certain && gauge.isUptime) return downtimeInWords(gauge, -difference / certain);
  let more = difference > 0 ? "more" : "less";
  if (certain) {
    const points = amount((100 * difference) / certain, "", PROBABILITY_DIGITS);
    return `${points} percentage points ${more} ${gauge.name}`;
  }
  if (difference <= 0 && !gauge.unit && PLURAL_NAME.test(gauge.name)) more = "fewer";
  return `${amount(difference, gauge.unit)} ${more} ${gauge.name}`;
}

// `share` is the growth in the share of the time that something is down.
function downtimeInWords(gauge, share) {
  const more = share > 0 ? "more" : "fewer";
  const yearly = amount(share * constants.hoursAYear, "", PROBABILITY_DIGITS);
  const [horizon, unit] = gauge.uptimeOver ?? [constants.hoursAYear, ""];
  if (horizon === constants.hoursAYear) return `${yearly} ${more} hours down a year`;
  const overHorizon = amount(share * horizon, "", PROBABILITY_DIGITS);
  if (!unit) return `${yearly} ${more} hours down a year (${overHorizon} time units over the horizon)`;
  return `${overHorizon} ${more} ${unit} down over the horizon (${yearly} hours a year)`;
}

// One metric's row in the comparison: the candidate's cell, and then each baseline's.
function metricFigures(candidate, gauge) {
  const { place } = gauge;
  const entries = [candidate, ...baselines];
  // A sampled value is rounded by its standard error instead.
  const exactValues = entries.filter(({ errors }) => !errors[place]).map(({ values }) => values[place]);
  const precision = Precision.tellingApart(exactValues, gauge);
  const ranges = entries.map(({ values, errors, intervals }) =>
    errors[place] ? intervals[place] : [values[place]],
  );
  const hours = gauge.isUptime ? hoursDown(gauge, ranges) : [];
  return entries.map((entry, index) => {
    const error = entry.errors[place];
    const cell = {
      value: precision.estimate(entry.values[place], error),
      interval: error ? `95% interval ${precision.interval(ranges[index], error)}` : "",
      hours: hours.length ? `${hours[index]} hours down a year` : "",
      change: "",
      remark: "",
    };
    if (entry !== candidate) {
      cell.change = classifyChange(candidate, entry, gauge);
      cell.remark = remarkOn(cell.change, candidate, entry, gauge);
    }
    return cell;
  });
}

function gainsInWords(candidate, baseline) {
  return `${baseline.opening} ${gainsOver(candidate, baseline)}`;
}

function gainsOver(candidate, baseline) {
  if (candidate.index === baseline.index) return "nothing changes: it is the same candidate.";
  const words = { better: [], worse: [], same: [], unsure: [] };
  for (const gauge of data.compared.map(gaugeOf)) {
    const change = classifyChange(candidate, baseline, gauge);
    const differs = change === "better" || change === "worse";
    words[change].push(differs ? differenceInWords(candidate, baseline, gauge) : gauge.name);
  }
  const differences = [joinWords(words.better), joinWords(words.worse)].filter(Boolean);
  const sentences = [];
  if (differences.length) {
    sentences.push(`it has ${differences.join(", but ")}.`);
  } else {
    sentences.push("it shows no gain and no loss.");
  }
  if (words.same.length) sentences.push(`It is the same on ${joinWords(words.same)}.`);
  if (words.unsure.length) {
    sentences.push(`On ${joinWords(words.unsure)}, the difference is within the noise.`);
  }
  return sentences.join(" ");
}

function differenceInWords(candidate, baseline, gauge) {
  const oldValue = baseline.values[gauge.place];
  let newValue = candidate.values[gauge.place];
  const noise = noiseBetween(candidate, baseline, gauge);
  if (noise && !gauge.certaintyAt([oldValue, newValue])) {
    newValue = oldValue + roundToError(newValue - oldValue, noise);
  }
  let words = changeInWords(gauge, oldValue, newValue);
  const uptimes = data.compared.map(gaugeOf).filter(({ isUptime }) => isUptime);
  // Hours down do not name their metric, which matters where there are several.
  const isInHours = gauge.isUptime && gauge.certaintyAt([oldValue, newValue]);
  if (isInHours && uptimes.length > 1 && gauge.name !== "availability") words += ` by ${gauge.name}`;
  return noise ? `about ${words}` : words;
}

// The standard error of a difference.
function noiseBetween(candidate, baseline, gauge) {
  return Math.hypot(candidate.errors[gauge.place], baseline.errors[gauge.place]);
}

function classifyChange(candidate, baseline, gauge) {
  const oldValue = baseline.values[gauge.place];
  const newValue = candidate.values[gauge.place];
  if (gauge.equal(oldValue, newValue)) return "same";
  const noise = noiseBetween(candidate, baseline, gauge);
  if (Math.abs(newValue - oldValue) < constants.standardErrors * noise) return "unsure";
  if (!gauge.direction) return newValue > oldValue ? "higher" : "lower";
  return gauge.sign * newValue < gauge.sign * oldValue ? "better" : "worse";
}

function remarkOn(change, candidate, baseline, gauge) {
  if (change === "same") return "the same";
  if (change === "unsure") return "the difference is within the noise";
  const oldValue = baseline.values[gauge.place];
  const newValue = candidate.values[gauge.place];
  // A percentage of a probability would be taken for percentage points.
  const isProbability = Boolean(gauge.certaintyAt([oldValue, newValue]));
  const hasRatio =
    oldValue > 0 && oldValue < Infinity && newValue >= 0 && newValue < LARGEST_RATIO * oldValue;
  if (hasRatio && !isProbability) {
    return `recommended is ${percent(Math.abs(newValue - oldValue) / oldValue)} ${change}`;
  }
  return `recommended is ${change}`;
}

// Such as "met, with 205 to spare", "undecided" or "missed, 12 over".
function verdictInWords(limit, verdict, value) {
  const distance = excess(limit, value);
  if (verdict === "undecided") return "undecided";
  if (verdict === "missed") {
    const side = limit.side === "max" ? "over" : "under";
    return `missed, ${amount(distance)} ${side}`;
  }
  return distance ? `met, with ${amount(distance)} to spare` : "met, exactly at the limit";
}
