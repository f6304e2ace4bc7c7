// A candidate in words, as in report/gains.py, report/differences.py and report/verdicts.py.
const amount = (difference, unit = "", digits = 3) => `${figure(Math.abs(difference), digits)} ${unit}`.trimEnd();

function downtimeInWords(gauge, share) {
  const more = share > 0 ? "more" : "fewer";
  const yearly = amount(share * constants.hoursAYear, "", 2);
  const [horizon, unit] = gauge.uptimeOver ?? [constants.hoursAYear, ""];
  if (horizon === constants.hoursAYear) return `${yearly} ${more} hours down a year`;
  const whole = amount(share * horizon, "", 2);
  if (!unit) return `${yearly} ${more} hours down a year (${whole} time units over the horizon)`;
  return `${whole} ${more} ${unit} down over the horizon (${yearly} hours a year)`;
}

function changeInWords(gauge, old, now) {
  const difference = now - old;
  const certain = gauge.certaintyAt([old, now]);
  if (certain && gauge.isUptime) return downtimeInWords(gauge, -difference / certain);
  const more = difference > 0 ? "more" : "less";
  if (certain) return `${amount((100 * difference) / certain, "", 2)} percentage points ${more} ${gauge.name}`;
  return `${amount(difference, gauge.unit)} ${more} ${gauge.name}`;
}

function compare(candidate, baseline, gauge) {
  const old = baseline.values[gauge.place];
  const now = candidate.values[gauge.place];
  const noise = Math.hypot(candidate.errors[gauge.place], baseline.errors[gauge.place]);
  let change = gauge.sign * now < gauge.sign * old ? "better" : "worse";
  if (!gauge.direction) change = now > old ? "higher" : "lower";
  if (Math.abs(now - old) < constants.standardErrors * noise) change = "unsure";
  if (gauge.equal(old, now)) change = "same";
  return { change, old, now, noise };
}

function remarkOn({ change, old, now }, gauge) {
  if (change === "same") return "the same";
  if (change === "unsure") return "the difference is within the noise";
  const hasRatio = old > 0 && now >= 0 && now < 10 * old && !gauge.certaintyAt([old, now]);
  if (hasRatio && Number.isFinite(old)) return `recommended is ${percent(Math.abs(now - old) / old)} ${change}`;
  return `recommended is ${change}`;
}

function differenceInWords({ old, now, noise }, gauge) {
  if (!noise) return changeInWords(gauge, old, now);
  const rounded = gauge.certaintyAt([old, now]) ? now : old + supported(now - old, noise);
  return `about ${changeInWords(gauge, old, rounded)}`;
}

function gainsInWords(candidate, baseline) {
  if (candidate.index === baseline.index) return `${baseline.opening} nothing changes: it is the same candidate.`;
  const words = { better: [], worse: [], same: [], unsure: [] };
  for (const gauge of data.compared.map(gaugeOf)) {
    const comparison = compare(candidate, baseline, gauge);
    const differs = ["better", "worse"].includes(comparison.change);
    words[comparison.change].push(differs ? differenceInWords(comparison, gauge) : gauge.name);
  }
  const differences = [words.better, words.worse].map(joined).filter(Boolean);
  const sentences = [baseline.opening];
  sentences.push(differences.length ? `it has ${differences.join(", but ")}.` : "it shows no gain and no loss.");
  if (words.same.length) sentences.push(`It is the same on ${joined(words.same)}.`);
  if (words.unsure.length) sentences.push(`On ${joined(words.unsure)}, the difference is within the noise.`);
  return sentences.join(" ");
}

// The cells of one metric's row: first the candidate's, and then each baseline's.
function cellsOf(candidate, gauge) {
  const entries = [candidate, ...baselines];
  const values = entries.map((entry) => entry.values[gauge.place]);
  const errors = entries.map((entry) => entry.errors[gauge.place]);
  const precision = new Precision(values.filter((_, i) => !errors[i]), gauge);
  const ranges = entries.map((entry, i) => (errors[i] ? entry.intervals[gauge.place] : [values[i]]));
  const hours = hoursDown(gauge, ranges);
  return entries.map((entry, i) => {
    const cell = { value: precision.estimate(values[i], errors[i]), interval: "", hours: "", change: "", kind: "" };
    if (errors[i]) cell.interval = `95% interval ${precision.interval(ranges[i], errors[i])}`;
    if (hours.length) cell.hours = `${hours[i]} hours down a year`;
    if (i) {
      const comparison = compare(candidate, entry, gauge);
      cell.kind = comparison.change;
      cell.change = remarkOn(comparison, gauge);
    }
    return cell;
  });
}

function verdictInWords(limit, verdict, value) {
  const distance = excess(limit, value);
  if (verdict === "undecided") return "undecided";
  if (verdict === "missed") return `missed, ${amount(distance)} ${limit.side === "max" ? "over" : "under"}`;
  return distance ? `met, with ${amount(distance)} to spare` : "met, exactly at the limit";
}
