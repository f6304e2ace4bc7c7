// Reads the reader's priorities from the form, and writes the command that saves them.
const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const form = one("#priorities");
const sliders = all("#weights input");
// A comma may only set thousands apart: 0,5 could mean two things.
const NUMBER = /^[+-]?([1-9]\d{0,2}(,\d{3})+(\.\d*)?|\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

class BadInput extends Error {}

const isPriced = () => form.elements.mode.value === "prices";
const isEdited = (selector) => all(selector, form).some((input) => input.value.trim() !== input.defaultValue);
const isSlid = () => sliders.some((slider) => Math.abs(slider.valueAsNumber - Number(slider.defaultValue)) > 1e-9);
const isSwitched = () => !one("[name=mode]:checked", form).defaultChecked;

function isChanged() {
  if (isSwitched() || isEdited(".tolerance")) return true;
  return isPriced() ? isEdited(".price") : isSlid() || isEdited(".best, .worst");
}

// For each objective its number, or null where the field is empty.
function numbersIn(kind) {
  return all(`.${kind}`, form).map((input) => {
    const text = input.value.trim();
    if (text && !(NUMBER.test(text) && Number.isFinite(read(text)))) {
      throw new BadInput(`The ${input.ariaLabel} must be a number, such as 1500, 0.5 or 1e-5.`);
    }
    return text ? read(text) : null;
  });
}

function amountsIn(kind) {
  return numbersIn(kind).map((value, k) => {
    if (value < 0) throw new BadInput(`The ${kind} of ${objectives[k].name} cannot be negative.`);
    return value ?? 0;
  });
}

function readScale() {
  const worsts = numbersIn("worst");
  return numbersIn("best").map((best, k) => {
    const { name, sign } = objectives[k];
    const worst = worsts[k];
    if (best === null && worst === null) return null;
    if (best === null || worst === null) throw new BadInput(`Give both the best and the worst ${name}, or neither.`);
    if (sign * best >= sign * worst) {
      throw new BadInput(`The best ${name} must be ${sign > 0 ? "below" : "above"} the worst.`);
    }
    return { best, worst };
  });
}

function readWeights() {
  if (!isSlid()) return data.weights;
  const weights = sliders.map((slider) => slider.valueAsNumber);
  return weights.some(Boolean) ? weights : weights.map(() => 1);
}

function readPriorities() {
  const tolerance = amountsIn("tolerance");
  if (!isPriced()) return { weights: readWeights(), scale: readScale(), tolerance };
  const prices = amountsIn("price");
  if (!prices.some(Boolean)) throw new BadInput("Give at least one objective a price above 0.");
  return { prices, scale: objectives.map(() => null), tolerance };
}

function commandFor({ weights, prices, scale, tolerance }) {
  // TOML's whole numbers end at 2^63.
  const number = (value) => (Math.abs(value) < 1e15 ? String(value) : value.toExponential());
  const setting = (key, texts) => {
    const pairs = texts.flatMap((text, k) => (text ? [`${JSON.stringify(objectives[k].name)} = ${text}`] : []));
    return `--set 'decision.${key}={${pairs.join(", ").replaceAll("'", "\\u0027")}}'`;
  };
  const settings = [prices ? setting("prices", prices.map(number)) : setting("weights", weights.map(number))];
  if (!prices && isEdited(".best, .worst")) {
    const ends = scale.map((own) => own && `{best = ${number(own.best)}, worst = ${number(own.worst)}}`);
    settings.push(setting("scale", ends));
  }
  if (isEdited(".tolerance")) settings.push(setting("tolerance", tolerance.map((own) => own && number(own))));
  return `ramsopt report DIR ${settings.join(" ")}`;
}
