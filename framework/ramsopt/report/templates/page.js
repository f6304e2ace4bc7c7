"use strict";
const one = (selector) => document.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const data = JSON.parse(one("#data").textContent);
const sliders = all("#weights input");
const number = (value) => ({ inf: Infinity, "-inf": -Infinity })[value] ?? value;
const figures = (values, errors) => ({
  values: values.map(number),
  errors: values.map((_, i) => number(errors[i] ?? 0)),
});
const front = data.front.map(([index, name, label, scaled, ...rest]) => ({
  index, name, label, scaled, ...figures(...rest),
}));
const baselines = data.baselines.map(([label, ...rest]) => ({ label, ...figures(...rest) }));
const column = (metric) => data.metrics.findIndex(([name]) => name === metric);
const summary = one("#recommendation").textContent;
const doubts = one("#doubts").textContent;

function figure(value, digits) {
  const size = Math.abs(value);
  if (size === Infinity) return value > 0 ? "inf" : "-inf";
  if (size >= 1e15 || (size && size < 1e-4)) {
    return value.toExponential(digits - 1).replace(/\.?0*e/, "e").replace(/(?<=e[+-])\d$/, "0$&");
  }
  const whole = size >= 10 ** (digits - 1);
  const rule = whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return (value + 0).toLocaleString("en-US", rule);
}

function shown(candidate, i) {
  const error = candidate.errors[i];
  return figure(candidate.values[i], data.metrics[i][2]) + (error ? ` ± ${figure(error, 2)}` : "");
}

const joined = (words) => [words.slice(0, -1).join(", "), words.at(-1)].filter(Boolean).join(" and ");

function score(candidate, weights, combine) {
  return combine === "additive"
    ? candidate.scaled.reduce((sum, part, i) => sum + part * weights[i], 0)
    : candidate.scaled.reduce((product, part, i) => product * part ** weights[i], 1);
}

function choose(weights, combine = data.combine) {
  const scores = front.map((candidate) => score(candidate, weights, combine));
  const top = scores.reduce((a, b) => Math.max(a, b));
  if (!top && combine !== "additive") return choose(weights, "additive");
  return front[scores.findIndex((value) => value >= top - 1e-12)];
}

function change(candidate, baseline, i) {
  const [now, old, direction] = [candidate.values[i], baseline.values[i], data.metrics[i][1]];
  if (now === old) return { kind: "same", text: "the same" };
  const gap = Math.abs(now - old);
  let kind = !direction ? "other" : now > old === (direction === "max") ? "better" : "worse";
  if (gap < data.standardErrors * Math.hypot(candidate.errors[i], baseline.errors[i])) kind = "unsure";
  const amount = `(${now > old ? "+" : "-"}${figure(gap, 3)})`;
  const share = old > 0 && now >= 0 ? (100 * gap) / old : NaN;
  const size = Number.isFinite(share) ? `${figure(share, 2)}% ` : "";
  const words = { unsure: "within noise", other: size + (now > old ? "higher" : "lower") };
  return { kind, text: `recommended is ${words[kind] ?? size + kind} ${amount}` };
}

function verdict(candidate, baseline) {
  const words = { better: "better", worse: "worse", unsure: "within noise", same: "the same" };
  const parts = Object.entries(words).flatMap(([kind, word]) => {
    const names = data.objectives.filter((n) => change(candidate, baseline, column(n)).kind === kind);
    return names.length ? [`${word} on ${joined(names)}`] : [];
  });
  return parts.join(", and ");
}

function verdicts(candidate) {
  const alike = new Map();
  for (const baseline of baselines) {
    const words = verdict(candidate, baseline);
    alike.set(words, [...(alike.get(words) ?? []), baseline.label]);
  }
  return [...alike].map(([words, labels]) => `Compared with ${joined(labels)}, it is ${words}.`).join(" ");
}

function describe(candidate) {
  const saved = candidate.index === data.recommended;
  const named = candidate.label.includes(candidate.name) ? "" : `Candidate ${candidate.name}: `;
  one("#recommendation").textContent = saved ? summary : named + candidate.label;
  one("#verdicts").textContent = verdicts(candidate);
  one("#winner").textContent = candidate.name;
  one("#figures").textContent = data.objectives.map((n) => `${n} ${shown(candidate, column(n))}`).join("; ");
  all("#comparison tbody tr").forEach((row, i) => {
    row.querySelector(".value").textContent = shown(candidate, i);
    all(".change", row).forEach((cell, b) => {
      const { kind, text } = change(candidate, baselines[b], i);
      Object.assign(cell, { className: `change ${kind}`, textContent: text });
    });
  });
  all("#limits span").forEach((span, k) => {
    const [metric, limit] = data.limits[k];
    const margin = Math.abs(candidate.values[column(metric)] - limit);
    const open = margin < data.standardErrors * candidate.errors[column(metric)];
    span.textContent = `met by ${figure(margin, 4)}${open ? " (undecided)" : ""}`;
  });
  const contested = "Sampling noise leaves undecided whether another candidate beats it.";
  one("#doubts").textContent = saved ? doubts : data.contested.includes(candidate.index) ? contested : "";
  all(".saved-candidate").forEach((part) => (part.hidden = !saved));
  all(".other-candidate").forEach((part) => (part.hidden = saved));
  all(".notes").forEach((box) => (box.hidden = all("li", box).every((note) => note.hidden)));
}

function highlight(candidate, weights) {
  for (const picture of all("svg[data-scales]")) {
    const scales = picture.dataset.scales.split(" ").map(Number);
    ["x", "y"].forEach((axis, k) => {
      const [low, high, start, end] = scales.slice(4 * k);
      const share = (candidate.values[column(picture.dataset[axis])] - low) / (high - low);
      const place = Number.isFinite(share) ? start + share * (end - start) : -1000;
      picture.querySelector(".chosen use")?.setAttribute(axis, place);
    });
  }
  for (const row of all("#shortlist tbody tr")) {
    const listed = front.find(({ index }) => index === Number(row.dataset.index));
    row.classList.toggle("current", listed === candidate);
    row.querySelector(".score").textContent = listed ? score(listed, weights, data.combine).toFixed(3) : "";
  }
}

function update() {
  const form = one("#weights");
  const top = form.getBoundingClientRect().top;
  const moved = sliders.some((s) => Math.abs(s.valueAsNumber - Number(s.defaultValue)) > 1e-9);
  let given = sliders.map((slider) => slider.valueAsNumber);
  if (!given.some(Boolean)) given = given.map(() => 1);
  const total = given.reduce((a, b) => a + b);
  const weights = given.map((weight) => weight / total);
  const candidate = moved ? choose(weights) : front.find(({ index }) => index === data.recommended);
  all("#weights output").forEach((output, i) => (output.textContent = `${(100 * weights[i]).toFixed(0)}%`));
  all(".saved-weights").forEach((part) => (part.hidden = moved));
  all(".other-weights").forEach((part) => (part.hidden = !moved));
  one("#score").textContent = score(candidate, weights, data.combine).toFixed(3);
  const table = data.objectives.map((name, i) => `${JSON.stringify(name)} = ${given[i]}`).join(", ");
  one("#command").textContent = `ramsopt report DIR --set 'decision.weights={${table.replaceAll("'", "\\u0027")}}'`;
  describe(candidate);
  highlight(candidate, weights);
  // Text above the sliders changes in length, and must not move them under the pointer.
  window.scrollBy(0, form.getBoundingClientRect().top - top);
}

for (const slider of sliders) {
  slider.disabled = false;
  slider.addEventListener("input", () => {
    slider.value = Math.round(slider.valueAsNumber);
    update();
  });
}
one("#weights").addEventListener("reset", () => setTimeout(update));
