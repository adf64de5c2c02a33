// The price of energy, under the time axis of the Gantt chart.
const PRICE_PANEL = 84;

function drawPrices(svg, { edges, horizon, folded, x, y }) {
  const { label, times } = data.prices;
  const prices = data.prices.prices.filter((_, step) => times[step] < horizon);
  const [top, highest] = [y(edges.at(-1)) + 28, greatest(prices) || 1];
  const height = PRICE_PANEL - 16;
  const level = (price) => top + height * (1 - price / highest);
  const ends = prices.map((_, step) => x(Math.min(times[step + 1], horizon)));
  const steps = prices.map((price, step) => `V${level(price)}H${ends[step]}`).join("");
  add(svg, "path", { class: "price-area", d: `M${x(0)} ${level(0)}${steps}V${level(0)}Z` });

  const names = byId("names");
  for (const price of ticks(0, highest, 3)) {
    add(svg, "path", { class: "grid", d: `M${x(0)} ${level(price)}H${x(horizon)}` });
    const place = { x: names.getAttribute("width") - 4, y: level(price) + 4 };
    add(names, "text", { ...place, "text-anchor": "end" }, tidy(price));
  }
  const upright = `translate(12 ${top + height / 2}) rotate(-90)`;
  add(names, "text", { "text-anchor": "middle", transform: upright }, label);
  add(svg, "path", { class: "price", d: `M${x(0)} ${level(prices[0])}${steps}` });
  for (const [from, to] of folded.filter(([from]) => from < horizon)) {
    add(svg, "rect", { class: "folded", x: x(from), y: top, width: x(to) - x(from), height });
  }

  const panel = add(svg, "rect", { class: "price-panel", x: x(0), y: top, width: x(horizon) - x(0), height });
  tips.set(panel, (event) => {
    const at = event.clientX - svg.getBoundingClientRect().left;
    const step = Math.min(ends.filter((end) => end <= at).length, prices.length - 1);
    return [`Energy: ${label} ${tidy(prices[step])}`, `${when(times[step])} to ${when(times[step + 1])}`];
  });
}
