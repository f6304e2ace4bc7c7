// Shows the choice that follows from the form.
const SIGNED_NUMBER = /([+-]?\d[\d,.]*e[+-]\d+|(?<!\w)[+-]\d[\d,.]*)/;
const recommended = front.find(({ index }) => index === data.recommended);
const decision = one("#recommendation").textContent;

// As text, in which no line breaks at the sign of a number or of its exponent.
function write(element, text) {
  const whole = (number) => Object.assign(document.createElement("span"), { className: "whole", textContent: number });
  element.replaceChildren(...text.split(SIGNED_NUMBER).map((part, i) => (i % 2 ? whole(part) : part)));
}

function show(selector, isShown) {
  for (const element of all(selector)) element.hidden = !isShown;
}

function describe(candidate) {
  const isSaved = candidate === recommended;
  const named = candidate.label.includes(candidate.name) ? "" : `Candidate ${candidate.name}: `;
  write(one("#recommendation"), isSaved ? decision : named + candidate.label);
  write(one("#winner"), candidate.name);
  all("#gains p").forEach((line, i) => write(line, gainsInWords(candidate, baselines[i])));
  const rows = gauges.map((gauge) => cellsOf(candidate, gauge));
  all("#comparison tbody tr").forEach((row, place) => {
    all("td", row).forEach((cell, i) => {
      const texts = rows[place][i];
      for (const part of ["value", "interval", "hours", "change"]) write(one(`.${part}`, cell), texts[part]);
      one(".change", cell).className = `change ${texts.kind}`;
    });
  });
  write(one("#figures"), objectives.map(({ name, place }) => `${name} ${rows[place][0].value}`).join("; "));
  all("#limits b").forEach((ruling, i) => {
    const limit = data.limits[i];
    const verdict = candidate.verdicts?.[i] ?? "met";
    write(ruling, verdictInWords(limit, verdict, candidate.values[gaugeOf(limit.metric).place]));
    ruling.className = verdict;
  });
  show("#caution", candidate.verdicts);
  show("#contested", candidate.isContested);
  show(".saved-candidate", isSaved);
  show(".other-candidate", !isSaved);
}

function highlight(candidate) {
  for (const picture of all("svg[data-scales]")) {
    const scales = picture.dataset.scales.split(" ").map(Number);
    ["x", "y"].forEach((axis, k) => {
      const [low, high, start, end] = scales.slice(4 * k);
      const share = (candidate.values[gaugeOf(picture.dataset[axis]).place] - low) / (high - low);
      const place = Number.isFinite(share) ? start + share * (end - start) : -1000;
      one(".chosen use", picture)?.setAttribute(axis, place);
    });
  }
  for (const row of all("tr[data-index]")) {
    row.classList.toggle("current", Number(row.dataset.index) === candidate.index);
  }
}

// How much worse a candidate is than the winner, with every objective priced.
function pricedLoss(candidate, winner, prices) {
  const parts = candidate.losses.map((loss, k) =>
    loss !== winner.losses[k] && prices[k] > 0 ? prices[k] * (loss - winner.losses[k]) : 0,
  );
  const total = sum(parts);
  if (Number.isNaN(total)) return "";
  return figure(Math.abs(total) < 1e-9 * sum(parts.map(Math.abs)) ? 0 : total, 3);
}

function showScores(choice, winner, prices) {
  one("#shortlist th.score").textContent = data.scoreTitles[prices ? "prices" : "weights"];
  const score = (row) => {
    if (prices) return pricedLoss(front[row], winner, prices);
    const own = choice.desirability(row);
    return Math.abs(own) < 1000 ? own.toFixed(3) : figure(own, 3);
  };
  for (const line of all("#shortlist tbody tr")) {
    const row = front.findIndex(({ index }) => index === Number(line.dataset.index));
    one(".score", line).textContent = row < 0 ? "" : score(row);
  }
}

function remarksOn({ isTie, negligible }) {
  const constant = objectives.filter((_, k) => negligible[k]).map(({ name }) => name);
  const remarks = isTie ? ["It ties with another candidate."] : [];
  if (constant.length) remarks.push(`The range of ${joined(constant)} is so small that it counts as constant.`);
  return remarks.join(" ");
}

// One unit of a probability is hard to picture, so its price is also given for a smaller step.
function priceInWords(gauge, price) {
  const certain = gauge.certaintyAt(front.map(({ values }) => values[gauge.place]));
  if (!certain || !price) return "";
  if (gauge.isUptime) return `${amount((price * certain) / constants.hoursAYear)} for each hour down a year`;
  return `${amount((price * certain) / 100)} for each percentage point`;
}

function follow(priorities) {
  const { weights, prices } = priorities;
  const choice = choose(priorities);
  const winner = isChanged() ? choice.winner : recommended;
  if (prices) all("#prices small").forEach((hint, k) => write(hint, priceInWords(objectives[k], prices[k])));
  else all("#weights output").forEach((output, k) => (output.textContent = percent(normalized(weights)[k], 0)));
  show(".saved-weights", !isChanged());
  show(".other-weights", isChanged());
  one("#remarks").textContent = remarksOn(choice);
  one("#command").textContent = commandFor(priorities);
  describe(winner);
  highlight(winner);
  showScores(choice, winner, prices);
}

function update() {
  const top = form.getBoundingClientRect().top;
  show("#weights, #scales .scale", !isPriced());
  show("#prices", isPriced());
  try {
    follow(readPriorities());
    show("#fault", false);
  } catch (error) {
    if (!(error instanceof BadInput)) throw error;
    one("#fault").textContent = `${error.message} Until then, the page shows the last valid choice.`;
    show("#fault", true);
  }
  // Text above the form changes in length, and must not move it under the pointer.
  window.scrollBy(0, form.getBoundingClientRect().top - top);
}

form.addEventListener("input", ({ target }) => {
  if (target.type === "range") target.value = Math.round(target.valueAsNumber);
  update();
});
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("reset", () => setTimeout(update));
one("fieldset", form).disabled = false;
if (isPriced()) follow(readPriorities());
