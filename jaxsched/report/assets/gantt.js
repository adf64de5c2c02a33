async function unpack(solution) {
  const bytes = Uint8Array.from(atob(data.schedules[solution]), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const [columns, criticalRows] = await new Response(stream).json();
  const tasks = columns.job.map((_, row) =>
    Object.fromEntries(Object.entries(columns).map(([key, values]) => [key, values[row]])),
  );
  for (const row of criticalRows) tasks[row].critical = true;
  return { tasks, criticalPath: criticalRows.map((row) => tasks[row]) };
}

function taskLines(task) {
  const job = data.jobs[task.job];
  const lot = job.lots > 1 ? `, ${data.lotWord} ${task.batch} of ${job.lots}` : "";
  // A difference is only as precise as the later of its two times.
  const decimals = Math.max(0, 12 - String(Math.floor(task.end)).length);
  const paused = task.pauses.reduce((sum, [from, to]) => sum + to - from, 0);
  const duration = Number((task.end - task.start - paused).toFixed(decimals));
  return [
    `${job.name}${lot}, operation ${task.operation}`,
    `on ${data.machines[task.machine].name}`,
    task.mode && `in mode ${task.mode}`,
    task.speed && `at speed ×${task.speed}`,
    `${when(task.start)} to ${when(task.end)} (${tidy(duration)})`,
    paused && `pauses for ${tidy(paused)}`,
    task.is_frozen && "frozen: it has started",
    task.setup && `after a setup of ${tidy(task.setup)}`,
    task.transport && `after transport of ${tidy(task.transport)}`,
    job.due !== null && `job due at ${when(job.due)}`,
    job.deadline !== null && `deadline at ${when(job.deadline)}`,
    task.critical && "on the critical path",
  ];
}

// A band is a machine with one lane, or a job with a lane for each lot.
function layOut(tasks) {
  const byJob = byId("view").value === "job";
  const bands = byJob ? data.jobs : data.machines;
  const edges = [0];
  for (const band of bands) edges.push(edges.at(-1) + (band.lots ?? 1));
  const lane = Math.max(16, Math.min(36, 560 / edges.at(-1)));
  const nameLength = greatest(bands.map((band) => shorten(band.name, 24).length));
  byId("names").setAttribute("width", 14 + 7.5 * nameLength);
  const width = Math.max(200, byId("scroller").clientWidth) * 2 ** byId("zoom").value;
  const makespan = greatest(tasks.map((task) => task.end));
  const deadlines = data.jobs.map((job) => job.deadline).filter((time) => time < 1.2 * makespan);
  const horizon = greatest([makespan, ...deadlines]) || 1;
  const y = (lanes) => 20 + lanes * lane;
  return {
    byJob, bands, edges, lane, width, horizon, y,
    x: (time) => 6 + (time / horizon) * (width - 30),
    top: (task) => y(byJob ? edges[task.job] + task.batch - 1 : task.machine),
  };
}

function drawFrame(svg, { bands, edges, width, horizon, x, y }) {
  const [names, bottom] = [byId("names"), y(edges.at(-1))];
  for (const part of [svg, names]) {
    part.replaceChildren();
    part.setAttribute("height", bottom + 20);
  }
  svg.setAttribute("width", width);
  bands.forEach((band, i) => {
    const [top, height] = [y(edges[i]), y(edges[i + 1]) - y(edges[i])];
    if (i % 2) add(svg, "rect", { class: "stripe", y: top, width, height });
    const place = { x: names.getAttribute("width") - 4, y: top + height / 2 + 4 };
    add(names, "text", { ...place, "text-anchor": "end" }, shorten(band.name, 24));
  });
  for (const time of timeTicks(horizon, width / 90)) {
    add(svg, "path", { class: "grid", d: `M${x(time)} ${y(0)}V${bottom}` });
    for (const level of [12, bottom + 14]) {
      add(svg, "text", { x: x(time), y: level, "text-anchor": "middle" }, when(time));
    }
  }
}

function drawClosedTimes(svg, { horizon, lane, x, y }) {
  data.machines.forEach((machine, i) => {
    for (const [from, to] of machine.closed.filter(([from]) => from < horizon)) {
      const size = { width: x(Math.min(to, horizon)) - x(from), height: lane };
      const node = add(svg, "rect", { class: "closed", x: x(from), y: y(i), ...size });
      tips.set(node, () => [`${machine.name} is closed`, `from ${when(from)}`]);
    }
  });
}

function drawGantt({ tasks, criticalPath }) {
  const svg = byId("gantt");
  const layout = layOut(tasks);
  const { byJob, edges, lane, x, y, top } = layout;
  const showPath = byId("critical").checked;
  drawFrame(svg, layout);
  if (!byJob) drawClosedTimes(svg, layout);
  const groups = data.jobs.map(() => add(svg, "g"));

  // `from` and `to` are times; `upper` and `lower` are shares of the task's lane.
  function box(task, kind, [from, to], [upper, lower], lines) {
    const node = add(groups[task.job], "rect", {
      class: kind,
      x: x(from),
      y: top(task) + upper * lane,
      width: Math.max(1, x(to) - x(from)),
      height: (lower - upper) * lane,
    });
    tips.set(node, lines);
    return node;
  }

  for (const task of tasks) {
    const [job, machine] = [data.jobs[task.job], data.machines[task.machine]];
    if (task.setup) {
      const lines = () => [`Setup of ${tidy(task.setup)}`, `on ${machine.name} for ${job.name}`];
      box(task, "setup", [task.setup_start, task.start], byJob ? [0, 0.15] : [0.27, 0.65], lines);
    }
    if (task.transport) {
      const before = tasks[task.previous];
      const route = `${job.name} from ${data.machines[before.machine].name} to ${machine.name}`;
      const lines = () => [`Transport of ${tidy(task.transport)}`, route];
      const span = [before.end, before.end + task.transport];
      box(before, "transport", span, byJob ? [0.38, 0.54] : [0.84, 0.98], lines);
    }
  }
  for (const task of tasks) {
    const kind = showPath && task.critical ? "task critical" : "task";
    const key = byJob ? data.machines[task.machine] : data.jobs[task.job];
    const bar = box(task, kind, [task.start, task.end], [0.12, 0.8], () => taskLines(task));
    bar.setAttribute("fill", key.colour);
    for (const pause of task.pauses) box(task, "pause", pause, [0.12, 0.8], () => taskLines(task));
    if (task.is_frozen) box(task, "frozen", [task.start, task.end], [0.68, 0.8], () => taskLines(task));
    const labels = key.lots > 1 ? [`${key.name}/${task.batch}`, key.name] : [key.name];
    if (data.lotWord === "batch") labels.unshift(`${labels[0]}:${task.operation}`);
    if (task.mode) labels.unshift(`${labels[0]} m${task.mode}`);
    if (task.speed) labels.unshift(`${labels[0]} ×${task.speed}`);
    const label = labels.find((text) => 7 * text.length + 2 < x(task.end) - x(task.start));
    const place = { x: x((task.start + task.end) / 2), y: top(task) + 0.46 * lane + 4 };
    if (label) add(groups[task.job], "text", { ...place, "text-anchor": "middle" }, label);
  }
  if (showPath) {
    const at = (task, time) => `${x(time)} ${top(task) + 0.46 * lane}`;
    const links = criticalPath
      .slice(1)
      .map((task, i) => `M${at(criticalPath[i], criticalPath[i].end)}L${at(task, task.start)}`);
    add(svg, "path", { class: "link", d: links.join("") });
  }
  // By machine, a deadline stands in the lane where its job ends.
  const lasts = new Map([...tasks].sort((a, b) => a.end - b.end).map((task) => [task.job, task]));
  data.jobs.forEach((job, i) => {
    const [first, end] = byJob ? edges.slice(i, i + 2) : [0, 1].map((n) => lasts.get(i).machine + n);
    for (const [kind, words] of [["due", "is due at"], ["deadline", "must end by"]].slice(byJob ? 0 : 1)) {
      const time = job[kind];
      if (time === null || time < 0 || time > layout.horizon) continue;
      const size = { width: 3, height: y(end) - y(first) };
      const mark = add(svg, "rect", { class: kind, x: x(time) - 1, y: y(first), ...size });
      tips.set(mark, () => [`${job.name} ${words} ${when(time)}`]);
    }
  });
  if (data.now !== null && data.now <= layout.horizon) {
    const size = { width: 2, height: y(edges.at(-1)) - y(0) };
    tips.set(add(svg, "rect", { class: "now", x: x(data.now) - 1, y: y(0), ...size }), () => [
      `Now: ${when(data.now)}`,
    ]);
  }
  svg.onpointerover = svg.onpointerleave = (event) => {
    const hovered = groups.indexOf(event.target.parentNode);
    groups.forEach((group, i) => group.classList.toggle("faded", hovered >= 0 && i !== hovered));
  };
  drawLegend(svg);
}

function drawLegend(svg) {
  const legend = byId("legend");
  legend.textContent = "Hover over a bar for its details and the rest of its job.";
  const kinds = { setup: "setup", transport: "transport", critical: "critical path", due: "due date" };
  for (const kind of ["deadline", "closed", "pause", "frozen", "now"]) kinds[kind] = kind;
  for (const [kind, label] of Object.entries(kinds)) {
    if (!svg.querySelector(`.${kind}`)) continue;
    add(legend, "i", { class: kind });
    legend.append(label);
  }
}
