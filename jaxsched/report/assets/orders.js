// The list of orders, the search, and the export of the chosen plan.
const searchable = data.jobs.map((job) => job.words.toLowerCase());

function isFound(job) {
  return searchable[job].includes(byId("search").value.trim().toLowerCase());
}

function listOrders({ orders: [headings, ...rows] }) {
  const table = byId("orders");
  const [head, body] = [table.tHead, table.tBodies[0]];
  head.replaceChildren();
  body.replaceChildren();
  const top = add(head, "tr");
  for (const heading of headings) add(top, "th", {}, heading);
  const late = headings.lastIndexOf("late");
  const order = rows.map((_, job) => job).filter(isFound);
  const isLate = (job) => late > 0 && rows[job][late] === "yes";
  const lateness = (job) => (isLate(job) ? Number(rows[job][late - 1]) : 0);
  order.sort((a, b) => lateness(b) - lateness(a));
  for (const job of order.slice(0, 2000)) {
    const row = add(body, "tr", isLate(job) ? { class: "overdue" } : {});
    for (const cell of rows[job]) add(row, "td", {}, cell ?? "");
    row.addEventListener("click", () => search(byId("search").value ? "" : data.jobs[job].name));
  }
  const counts = [`${order.length} of ${rows.length}`];
  if (late > 0) counts.push(`${order.filter(isLate).length} late`);
  byId("counts").textContent = `Orders: ${counts.join(", ")}`;
}

function exportPlan({ plan }, solution) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([plan], { type: "text/csv" }));
  link.download = `plan-${solution + 1}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
