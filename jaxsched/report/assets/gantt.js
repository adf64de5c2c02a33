async function unpack(solution) {
  const bytes = Uint8Array.from(atob(data.schedules[solution]), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const [columns, criticalRows, folds, orders, plan] = await new Response(stream).json();
  const tasks = columns.job.map((_, row) =>
    Object.fromEntries(Object.entries(columns).map(([key, values]) => [key, values[row]])),
  );
  for (const row of criticalRows) tasks[row].critical = true;
  return { tasks, criticalPath: criticalRows.map((row) => tasks[row]), folds, orders, plan };
}

const operationName = (task) => data.jobs[task.job].operations?.[task.operation - 1] ?? task.operation;
const units = (time) => (time === 1 ? data.unit.replace(/s$/, "") : data.unit);
const lasting = (time) => tidy(time) + (data.unit ? ` ${units(time)}` : "");
const isLate = (task) => data.jobs[task.job].due !== null && task.end > data.jobs[task.job].due;

// Where a time lies on an axis whose `times` are at these `places`.
function placeOf(time, [times, places]) {
  let [low, high] = [0, times.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    [low, high] = times[middle] <= time ? [middle, high] : [low, middle];
  }
  const share = (time - times[low]) / (times[high] - times[low]);
  return places[low] + share * (places[high] - places[low]);
}

function taskLines(task) {
  const job = data.jobs[task.job];
  const lot = job.lots > 1 ? `, ${data.lotWord} ${task.batch} of ${job.lots}` : "";
  return [
    `${job.name}${lot}, operation ${operationName(task)}`,
    job.words !== job.name && job.words.slice(job.name.length + 3),
    `on ${data.machines[task.machine].name}`,
    task.mode && `in mode ${task.mode}`,
    task.speed && `at speed ×${task.speed}`,
    `${when(task.start)} to ${when(task.end)} (${lasting(task.duration)})`,
    task.pauses.length && "pauses while the machine is closed",
    task.is_frozen && "frozen: it has started",
    task.setup && `after a setup of ${lasting(task.setup)}`,
    task.transport && `after transport of ${lasting(task.transport)}`,
    job.due !== null && `job due at ${when(job.due)}${isLate(task) ? ": late" : ""}`,
    job.deadline !== null && `deadline at ${when(job.deadline)}`,
    task.critical && "on the critical path",
  ];
}

// A band is a machine with one lane, or a job with a lane for each lot.
function layOut(tasks, folds) {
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
  const [times] = byId("fold").checked ? folds : [[]];
  const folded = times.slice(1, -1).flatMap((time, i) => (i % 2 ? [] : [[time, times[i + 2]]]));
  const place = folded.length ? (time) => placeOf(time, folds) : (time) => time;
  byId("fold").parentNode.hidden = folds[0].length < 3;
  return {
    byJob, bands, edges, lane, width, horizon, y, folded,
    shrink: place(horizon) / horizon,
    x: (time) => 6 + (place(time) / place(horizon)) * (width - 30),
    top: (task) => y(byJob ? edges[task.job] + task.batch - 1 : task.machine),
  };
}

function drawFrame(svg, { bands, edges, width, horizon, x, y, folded, shrink }) {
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
  // A tick in a fold moves to its end, and takes the place of one that is then too near.
  const moved = timeTicks(horizon, width / 90 / shrink)
    .map((time) => folded.find(([from, to]) => from <= time && time < to)?.[1] ?? time)
    .filter((time) => time <= horizon);
  for (const time of moved.filter((time, i) => !(folded.length && x(moved[i + 1]) - x(time) < 100))) {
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

function drawGantt({ tasks, criticalPath, folds }) {
  const svg = byId("gantt");
  const layout = layOut(tasks, folds);
  const { byJob, edges, lane, x, y, top } = layout;
  const showPath = byId("critical").checked;
  drawFrame(svg, layout);
  if (!byJob) drawClosedTimes(svg, layout);
  for (const [from, to] of layout.folded.filter(([from]) => from < layout.horizon)) {
    const size = { width: x(to) - x(from), height: y(edges.at(-1)) - y(0) };
    const seam = add(svg, "rect", { class: "folded", x: x(from), y: y(0), ...size });
    tips.set(seam, () => ["Closed", `${when(from)} to ${when(to)}`]);
  }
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
      const lines = () => [`Setup of ${lasting(task.setup)}`, `on ${machine.name} for ${job.name}`];
      const ends = [task.setup_start, ...task.setup_pauses.flat(), task.start];
      for (let i = 0; i < ends.length; i += 2) {
        if (ends[i] < ends[i + 1]) box(task, "setup", ends.slice(i, i + 2), byJob ? [0, 0.15] : [0.27, 0.65], lines);
      }
    }
    if (task.transport) {
      const before = tasks[task.previous];
      const route = `${job.name} from ${data.machines[before.machine].name} to ${machine.name}`;
      const lines = () => [`Transport of ${lasting(task.transport)}`, route];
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
    if (isLate(task)) box(task, "late", [task.start, task.end], [0.8, 0.92], () => taskLines(task));
    const labels = key.lots > 1 ? [`${key.name}/${task.batch}`, key.name] : [key.name];
    if (data.lotWord === "batch") labels.unshift(`${labels[0]}:${operationName(task)}`);
    if (task.mode) labels.unshift(`${labels[0]} m${task.mode}`);
    if (task.speed) labels.unshift(`${labels[0]} ×${task.speed}`);
    labels.push(key.short ?? key.name);
    const [room, middle] = [x(task.end) - x(task.start), (x(task.start) + x(task.end)) / 2];
    const label = labels.find((text) => 7 * text.length + 2 < room);
    const level = top(task) + 0.46 * lane;
    const place = { x: middle, y: level + 4, "text-anchor": "middle" };
    const shortest = labels.at(-1).replace("…", "");
    if (label) add(groups[task.job], "text", place, label);
    else if (room >= 7 && 5.5 * shortest.length <= 0.68 * lane) {
      const upright = { class: "small", y: level + 3, transform: `rotate(-90 ${middle} ${level})` };
      add(groups[task.job], "text", { ...place, ...upright }, shortest);
    }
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
  const highlight = (hovered) =>
    groups.forEach((group, i) => group.classList.toggle("faded", hovered < 0 ? !isFound(i) : i !== hovered));
  svg.onpointerover = svg.onpointerleave = (event) => highlight(groups.indexOf(event.target.parentNode));
  highlight(-1);
  drawLegend(svg);
}

function drawLegend(svg) {
  const legend = byId("legend");
  legend.textContent = "Hover over a bar for its details and the rest of its job.";
  const kinds = { setup: "setup", transport: "transport", critical: "critical path", due: "due date" };
  for (const kind of ["late", "deadline", "closed", "folded", "pause", "frozen", "now"]) kinds[kind] = kind;
  for (const [kind, label] of Object.entries(kinds)) {
    if (!svg.querySelector(`.${kind}`)) continue;
    add(legend, "i", { class: kind });
    legend.append(label);
  }
}
