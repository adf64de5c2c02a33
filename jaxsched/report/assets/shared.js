"use strict";
// Users' names reach the page only through textContent, so none can become markup.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const tips = new WeakMap();

function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  parent.append(node);
  return node;
}

// Whole numbers in full; others without the tail that thirds and the like would have.
const tidy = (value) => (/^-?\d+$/.test(value) ? String(value) : String(+(+value).toPrecision(12)));
const shorten = (name, length) => (name.length > length ? name.slice(0, length - 1) + "…" : name);
const least = (values) => values.reduce((a, b) => Math.min(a, b));
const greatest = (values) => values.reduce((a, b) => Math.max(a, b));

// About `count` round numbers from low to high, at least `finest` apart.
function ticks(low, high, count, finest = 0) {
  const rough = Math.max((high - low) / count, finest) || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  const length = Math.max(0, Math.floor(high / step) - first + 1);
  return Array.from({ length }, (_, i) => (first + i) * step);
}

// A shop's dates have no time zone, so they are reckoned in UTC, where all days have 24 hours.
const epoch = data.dates && Date.parse(`${data.dates.start}Z`);

function when(time) {
  if (!data.dates) return tidy(time);
  const text = new Date(epoch + Math.round(time * data.dates.seconds) * 1000).toUTCString();
  return text.replace(/^(\w+), 0?(\d+ \w+) \d+ (\d\d:\d\d).*/, "$1 $2 $3");
}

// About `count` round times up to `high`: with dates, whole hours or days.
function timeTicks(high, count) {
  if (!data.dates) return ticks(0, high, count);
  const [perMinute, week] = [60 / data.dates.seconds, 7 * 1440];
  const rough = (1.4 * high) / perMinute / count;
  const usual = [1, 5, 15, 30, 60, 120, 180, 360, 720, 1440, 2880].find((step) => step >= rough);
  const step = usual ?? Math.ceil(rough / week) * week;
  const first = (step - (((epoch / 60000) % 1440) % step)) % step;
  const length = Math.max(0, Math.floor((high / perMinute - first) / step) + 1);
  return Array.from({ length }, (_, i) => (first + i * step) * perMinute);
}

function describe(solution) {
  return data.objectives.map((name, i) => `${name} ${tidy(data.values[solution][i])}`);
}

document.addEventListener("pointermove", (event) => {
  const tip = byId("tip");
  const lines = tips.get(event.target);
  tip.hidden = !lines;
  if (!lines) return;
  tip.textContent = lines(event).filter(Boolean).join("\n");
  const left = Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20);
  const below = event.clientY + 16 + tip.offsetHeight < innerHeight;
  tip.style.left = `${Math.max(0, left)}px`;
  tip.style.top = `${below ? event.clientY + 16 : event.clientY - tip.offsetHeight - 8}px`;
});
