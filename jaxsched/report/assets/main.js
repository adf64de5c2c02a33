let selected = data.opening;
let schedule = null;
const rows = listSolutions(choose);

async function choose(solution) {
  rows[selected].classList.remove("selected");
  selected = solution;
  rows[solution].classList.add("selected");
  reveal(rows[solution]);
  drawFront(solution, choose);
  const unpacked = await unpack(solution);
  if (solution !== selected) return; // a later click overtook this one
  schedule = unpacked;
  redrawGantt();
  listOrders(schedule);
  byId("chosen").textContent = `Solution ${solution + 1}: ${describe(solution).join(", ")}`;
}

function search(text) {
  byId("search").value = text;
  if (!schedule) return;
  redrawGantt();
  listOrders(schedule);
  const first = text && byId("gantt").querySelector("g:not(.faded) .task");
  if (first) byId("scroller").scrollLeft = first.getAttribute("x") - 100;
}

// Scrolls the table alone: scrollIntoView would pull the whole page away from the chart.
function reveal(row) {
  const listing = byId("listing");
  const [highest, lowest] = [row.offsetTop - 2 * row.offsetHeight, row.offsetTop + 2 * row.offsetHeight];
  listing.scrollTop = Math.min(highest, Math.max(listing.scrollTop, lowest - listing.clientHeight));
}

// Keeps the same moment in the middle of the view when the zoom changes.
function redrawGantt() {
  if (!schedule) return;
  const scroller = byId("scroller");
  const middle = (scroller.scrollLeft + scroller.clientWidth / 2) / scroller.scrollWidth;
  drawGantt(schedule);
  scroller.scrollLeft = middle * scroller.scrollWidth - scroller.clientWidth / 2;
}

["across", "up", "shade"].forEach((id, place) => {
  const menu = byId(id);
  data.objectives.forEach((name, value) => add(menu, "option", { value }, name));
  menu.value = Math.min(place, data.objectives.length - 1);
  menu.parentNode.hidden = data.objectives.length < 3;
  menu.addEventListener("change", () => drawFront(selected, choose));
});
for (const id of ["view", "critical", "fold", "zoom"]) byId(id).addEventListener("input", redrawGantt);
byId("search").addEventListener("input", (event) => search(event.target.value));
byId("export").addEventListener("click", () => schedule && exportPlan(schedule, selected));
addEventListener("resize", () => {
  drawFront(selected, choose);
  redrawGantt();
});
addEventListener("keydown", (event) => {
  if (event.target.matches("select, input[type=range], input[type=search]")) return;
  const row = rows[selected];
  const next = { ArrowLeft: row.previousSibling, ArrowRight: row.nextSibling }[event.key];
  if (next) choose(Number(next.dataset.solution));
});
choose(selected);
