// The choice from the front, as in decision/scaling.py, choice.py and ties.py.
// `measures` has a `scale`, a `tolerance` and `prices`, with an item for each objective.
// Rows are places in `front`, and smaller losses are better.
const LOG_OF_ZERO = -1e300;
const FARTHEST = 1e100;
const SAME_LOSS = 1e-9;
const everyRow = front.map((_, row) => row);

const lossesOf = (rows, k) => rows.map((row) => front[row].losses[k]);
const valuesOf = (losses, k) => losses.map((loss) => objectives[k].sign * loss);
const between = (loss, best, worst) => clip((worst / 2 - loss / 2) / (worst / 2 - best / 2), -FARTHEST, FARTHEST);
const ascending = (a, b) => (a > b) - (a < b);

function rangeOf(losses) {
  return most(losses) === least(losses) ? 0 : most(losses) - least(losses);
}

function desirabilities(losses) {
  if (losses.includes(-Infinity)) return losses.map((loss) => Number(loss === -Infinity));
  const finite = losses.filter(Number.isFinite);
  if (!finite.length) return losses.map(() => 1);
  const best = least(finite);
  const worst = most(finite);
  return losses.map((loss) => {
    if (!Number.isFinite(loss)) return 0;
    return best / 2 < worst / 2 ? between(loss, best, worst) : 1;
  });
}

// For each row, a contender that beats it, or the row itself. An infinite tolerance leaves an objective out.
function findStandIns(tolerances) {
  const counted = objectives.map((_, k) => k).filter((k) => Number.isFinite(tolerances[k]));
  const allowed = tolerances.map((tolerance, k) =>
    tolerance > 0 ? tolerance + objectives[k].widestMargin(valuesOf(lossesOf(everyRow, k), k)) : 0,
  );
  const lead = (row, other, k) => front[other].losses[k] - front[row].losses[k] || 0;
  const beats = (row, other) =>
    counted.every((k) => lead(row, other, k) >= -allowed[k]) && counted.some((k) => lead(row, other, k) > allowed[k]);
  const isStrict = counted.every((k) => !tolerances[k]);
  const inOrder = (a, b) => counted.map((k) => -Math.sign(lead(a, b, k))).find(Boolean) ?? 0;
  const order = isStrict ? [...everyRow].sort(inOrder) : strongestFirst(counted, tolerances);
  const standIns = [...everyRow];
  const contenders = [];
  for (const row of order) {
    standIns[row] = contenders.find((contender) => beats(contender, row)) ?? row;
    if (standIns[row] === row) contenders.push(row);
  }
  if (!isStrict) return standIns;
  contenders.sort(ascending);
  return standIns.map((standIn, row) => (standIn === row ? row : contenders.find((other) => beats(other, row))));
}

function strongestFirst(counted, tolerances) {
  const merits = everyRow.map(() => 0);
  const tolerancesLost = everyRow.map(() => 0);
  for (const k of counted) {
    const losses = lossesOf(everyRow, k);
    if (tolerances[k]) {
      const finite = losses.map((loss) => (Number.isFinite(loss) ? loss : Math.sign(loss) * 1e150));
      const best = least(finite);
      finite.forEach((loss, row) => (tolerancesLost[row] += (loss - best) / tolerances[k]));
    } else {
      desirabilities(losses).forEach((merit, row) => (merits[row] += merit));
    }
  }
  const merit = (row) => Math.round(merits[row] * 1e12);
  return [...everyRow].sort((a, b) => merit(b) - merit(a) || ascending(tolerancesLost[a], tolerancesLost[b]));
}

function isNegligible(contenders, k, { scale, prices }) {
  const losses = lossesOf(contenders, k);
  const range = rangeOf(losses);
  if (prices || scale[k] || !range || range === Infinity) return false;
  return range < constants.negligible * most(objectives[k].fineSizes(valuesOf(losses, k)));
}

function findContenders(measures) {
  const { tolerance, prices } = measures;
  const negligible = objectives.map(() => false);
  let standIns = everyRow;
  let contenders;
  for (;;) {
    if (data.isLevelled || tolerance.some(Boolean) || negligible.includes(true)) {
      standIns = findStandIns(tolerance.map((own, k) => (negligible[k] ? Infinity : own)));
    }
    contenders = everyRow.filter((row) => standIns[row] === row);
    // Leaving candidates out narrows the other ranges, so that more may become negligible.
    const more = objectives.map((_, k) => !negligible[k] && isNegligible(contenders, k, measures));
    if (!more.includes(true)) break;
    more.forEach((isFound, k) => (negligible[k] ||= isFound));
  }
  if (prices) {
    const isEndless = (row) => front[row].losses.some((loss, k) => prices[k] > 0 && loss === Infinity);
    if (!contenders.every(isEndless)) contenders = contenders.filter((row) => !isEndless(row));
  }
  return { contenders, standIns, negligible };
}

// One objective's ends, and each row's desirability.
function scaleObjective(k, { contenders, negligible }, { scale, tolerance }) {
  const losses = lossesOf(everyRow, k);
  if (scale[k]) {
    const [best, worst] = valuesOf([scale[k].best, scale[k].worst], k);
    return { best, worst, scaled: losses.map((loss) => between(loss, best, worst)) };
  }
  const contending = lossesOf(contenders, k);
  const finite = contending.filter(Number.isFinite);
  const best = finite.length ? least(finite) : 0;
  const worst = finite.length ? most(finite) : 0;
  if (negligible[k] || rangeOf(contending) <= tolerance[k]) return { best, worst: best, scaled: losses.map(() => 1) };
  const scaled = losses.map((loss) => (best < worst ? clip(between(loss, best, worst), 0, 1) : 0));
  desirabilities(contending).forEach((own, place) => (scaled[contenders[place]] = own));
  return { best, worst, scaled };
}

function scaleFront(measures) {
  const field = findContenders(measures);
  const columns = objectives.map((_, k) => scaleObjective(k, field, measures));
  // A candidate gets no credit for a lead that does not matter.
  const scaled = everyRow.map((row) =>
    columns.map((column) => Math.min(column.scaled[row], column.scaled[field.standIns[row]])),
  );
  return { ...field, columns, scaled };
}

const halfSpan = ({ best, worst }) => worst / 2 - best / 2;
const normalized = (weights) => weights.map((weight) => weight / sum(weights));

// Weighing by price times range ranks the candidates just as their priced totals do.
function weightsOfPrices(prices, { columns }) {
  const worths = prices.map((price, k) => (price / most(prices)) * halfSpan(columns[k]));
  if (!worths.some(Boolean)) return normalized(prices.map((price) => Number(price > 0)));
  return normalized(worths.map((worth) => worth / most(worths)));
}

// The desirability, or under "multiplicative" its logarithm.
function merit(scaled, weights, combine) {
  const term = (own) => (combine === "additive" ? own : own > 0 ? Math.log(own) : LOG_OF_ZERO);
  return sum(scaled.map((own, k) => weights[k] * term(own)));
}

function leaders(scaling, weights, combine) {
  const merits = scaling.contenders.map((row) => merit(scaling.scaled[row], weights, combine));
  const top = most(merits);
  // Where every product is 0, it cannot choose, and the sum does.
  if (combine !== "additive" && top < -1e4) return leaders(scaling, weights, "additive");
  const slacks = scaling.columns.map((column, k) => {
    const margin = objectives[k].widestMargin(valuesOf([column.best, column.worst], k));
    return halfSpan(column) ? (weights[k] * (margin / 2)) / halfSpan(column) : 0;
  });
  const tie = constants.tie + sum(slacks);
  return scaling.contenders.filter((_, place) => merits[place] >= top - tie);
}

// The row whose largest relative loss is smallest, then the next largest, and then the first by name.
function breakTie(tied) {
  const columns = objectives.map((gauge, k) => {
    const losses = lossesOf(tied, k);
    const sizes = gauge.sizes(valuesOf(losses, k));
    const best = least(losses);
    const bestSize = sizes[losses.indexOf(best)];
    const shares = losses.map((loss, place) => (loss > best ? (loss - best) / Math.max(sizes[place], bestSize) : 0));
    return shares.map((share) => (Number.isNaN(share) ? Infinity : share));
  });
  let left = tied.map((row, place) => ({ row, shares: columns.map((own) => own[place]).sort(ascending).reverse() }));
  objectives.forEach((_, k) => {
    const smallest = least(left.map(({ shares }) => shares[k]));
    left = left.filter(({ shares }) => shares[k] <= smallest * (1 + SAME_LOSS));
  });
  return left.map(({ row }) => row).sort((a, b) => front[a].rank - front[b].rank)[0];
}

let lastScaling = {};

function choose(priorities) {
  const { prices, scale, tolerance } = priorities;
  // A slider changes only the weights, so the scaling of a long front is kept.
  const key = JSON.stringify([prices, scale, tolerance]);
  if (lastScaling.key !== key) lastScaling = { key, ...scaleFront(priorities) };
  const scaling = lastScaling;
  const weights = prices ? weightsOfPrices(prices, scaling) : normalized(priorities.weights);
  const combine = prices ? "additive" : data.combine;
  const tied = leaders(scaling, weights, combine);
  const desirability = (row) => {
    const own = merit(scaling.scaled[row], weights, combine);
    return combine === "additive" ? own : Math.exp(own);
  };
  return { winner: front[breakTie(tied)], isTie: tied.length > 1, negligible: scaling.negligible, desirability };
}
