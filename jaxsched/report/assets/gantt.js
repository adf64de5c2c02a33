async function unpack(solution) {
  const bytes = Uint8Array.from(atob(data.schedules[solution]), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const [columns, criticalRows, folds, orders, plan, lanes, booked, blocked, links] = await new Response(stream).json();
  const tasks = columns.job.map((_, row) =>
    Object.fromEntries(Object.entries(columns).map(([key, values]) => [key, values[row]])),
  );
  for (const row of criticalRows) tasks[row].critical = true;
  const bookings = booked.map(([, , row, start, end, route, isEmpty], i) => {
    const lane = lanes.of_bookings[i];
    const booking = { task: tasks[row], name: lanes.names[lane], lane, start, end, route, isEmpty };
    if (!route) (tasks[row].holds ??= []).push(booking.name);
    else if (!isEmpty) tasks[row].trip = booking;
    return booking;
  });
  for (const [row, , until] of blocked) tasks[row].heldUntil = until;
  return { tasks, links, folds, orders, plan, lanes, bookings };
}

const operationName = (task) => data.jobs[task.job].operations?.[task.operation - 1] ?? task.operation;
const machineName = (task) => data.machines[task.machine].name + (task.factory ? ` in factory ${task.factory}` : "");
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

function taskName(task) {
  const job = data.jobs[task.job];
  const lot = job.lots > 1 ? `, ${data.lotWord} ${task.batch} of ${job.lots}` : "";
  return `${job.name}${lot}, operation ${operationName(task)}`;
}

function bookingLines({ task, name, start, end, route, isEmpty }) {
  if (!route) return taskLines(task);
  return [
    isEmpty ? `Empty trip of ${name}` : `Trip of ${name}`,
    `from ${route[0]} to ${route[1]}`,
    `${when(start)} to ${when(end)} (${lasting(end - start)})`,
    `${isEmpty ? "to fetch" : "for"} ${taskName(task)}`,
  ];
}

function taskLines(task) {
  const job = data.jobs[task.job];
  return [
    taskName(task),
    job.words !== job.name && job.words.slice(job.name.length + 3),
    `on ${machineName(task)}`,
    task.holds && `with ${task.holds.join(", ")}`,
    task.mode && `in mode ${task.mode}`,
    task.speed && `at speed ×${task.speed}`,
    `${when(task.start)} to ${when(task.end)} (${lasting(task.duration)})`,
    task.pauses.length && "pauses while the machine is closed",
    task.heldUntil && `then blocks the machine until ${when(task.heldUntil)}`,
    task.is_frozen && "frozen: it has started",
    task.setup && `after a setup of ${lasting(task.setup)}`,
    task.transport && `after transport of ${lasting(task.transport)}${task.trip ? ` by ${task.trip.name}` : ""}`,
    job.due !== null && `job due at ${when(job.due)}${isLate(task) ? ": late" : ""}`,
    job.deadline !== null && `deadline at ${when(job.deadline)}`,
    task.critical && "on the critical path",
  ];
}

// A band is one of the `lanes`, or a job with a lane for each lot.
function layOut({ tasks, folds, lanes }) {
  const byJob = byId("view").value === "job";
  const bands = byJob ? data.jobs : lanes.names.map((name, i) => ({
    name,
    isHeading: lanes.headings.includes(i),
    isDivided: lanes.dividers.includes(i),
  }));
  const edges = [0];
  for (const band of bands) edges.push(edges.at(-1) + (band.lots ?? 1));
  const lane = Math.max(16, Math.min(36, 560 / edges.at(-1)));
  const nameLength = greatest(bands.map((band) => shorten(band.name, 24).length));
  byId("names").setAttribute("width", Math.max(14 + 7.5 * nameLength, data.prices ? 76 : 0));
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
    top: (task) => y(byJob ? edges[task.job] + task.batch - 1 : task.lane),
  };
}

function drawFrame(svg, { bands, edges, width, horizon, x, y, folded, shrink }) {
  const [names, bottom] = [byId("names"), y(edges.at(-1))];
  for (const part of [svg, names]) {
    part.replaceChildren();
    part.setAttribute("height", bottom + 20 + (data.prices ? PRICE_PANEL : 0));
  }
  svg.setAttribute("width", width);
  bands.forEach((band, i) => {
    const [top, height] = [y(edges[i]), y(edges[i + 1]) - y(edges[i])];
    if (i % 2) add(svg, "rect", { class: "stripe", y: top, width, height });
    const place = { x: names.getAttribute("width") - 4, y: top + height / 2 + 4 };
    const name = add(names, "text", { ...place, "text-anchor": "end" }, shorten(band.name, 24));
    if (band.isHeading) name.classList.add("heading");
    if (band.isDivided) add(svg, "path", { class: "divider", d: `M0 ${top}H${width}` });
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

function drawClosedTimes(svg, { horizon, lane, x, y }, lanes) {
  data.machines.forEach((machine, i) => {
    for (const [from, to] of machine.closed.filter(([from]) => from < horizon)) {
      const size = { width: x(Math.min(to, horizon)) - x(from), height: lane };
      const node = add(svg, "rect", { class: "closed", x: x(from), y: y(lanes.of_machines[i]), ...size });
      tips.set(node, () => [`${machine.name} is closed`, `from ${when(from)}`]);
    }
  });
}

function drawGantt(schedule) {
  const { tasks, links, lanes, bookings } = schedule;
  const svg = byId("gantt");
  const layout = layOut(schedule);
  const { byJob, edges, lane, x, y, top } = layout;
  const showPath = byId("critical").checked;
  drawFrame(svg, layout);
  if (!byJob) drawClosedTimes(svg, layout, lanes);
  if (data.prices) drawPrices(svg, layout);
  for (const [from, to] of layout.folded.filter(([from]) => from < layout.horizon)) {
    const size = { width: x(to) - x(from), height: y(edges.at(-1)) - y(0) };
    const seam = add(svg, "rect", { class: "folded", x: x(from), y: y(0), ...size });
    tips.set(seam, () => ["Closed", `${when(from)} to ${when(to)}`]);
  }
  const groups = data.jobs.map(() => add(svg, "g"));

  // `from` and `to` are times; `upper` and `lower` are shares of the lane that begins at `level`.
  function box(task, kind, [from, to], [upper, lower], lines, level = top(task)) {
    const node = add(groups[task.job], "rect", {
      class: kind,
      x: x(from),
      y: level + upper * lane,
      width: Math.max(1, x(to) - x(from)),
      height: (lower - upper) * lane,
    });
    tips.set(node, lines);
    return node;
  }

  // Writes the first of the `labels` that fits, or else the last one upright.
  function write(task, labels, [from, to], level) {
    const [room, middle, centre] = [x(to) - x(from), (x(from) + x(to)) / 2, level + 0.46 * lane];
    const label = labels.find((text) => 7 * text.length + 2 < room);
    const place = { x: middle, y: centre + 4, "text-anchor": "middle" };
    const shortest = labels.at(-1).replace("…", "");
    if (label) add(groups[task.job], "text", place, label);
    else if (room >= 7 && 5.5 * shortest.length <= 0.68 * lane) {
      const upright = { class: "small", y: centre + 3, transform: `rotate(-90 ${middle} ${centre})` };
      add(groups[task.job], "text", { ...place, ...upright }, shortest);
    }
  }

  function labelsOf(task, key) {
    const labels = key.lots > 1 ? [`${key.name}/${task.batch}`, key.name] : [key.name];
    if (data.lotWord === "batch") labels.unshift(`${labels[0]}:${operationName(task)}`);
    return [...labels, key.short ?? key.name];
  }

  for (const booking of byJob ? [] : bookings) {
    const { task, route, isEmpty } = booking;
    const [job, span, level] = [data.jobs[task.job], [booking.start, booking.end], y(booking.lane)];
    const kind = isEmpty ? "empty" : route ? "trip" : "hold";
    const bar = box(task, kind, span, isEmpty ? [0.32, 0.6] : [0.12, 0.8], () => bookingLines(booking), level);
    if (isEmpty) continue;
    bar.setAttribute("fill", job.colour);
    const labels = labelsOf(task, job);
    write(task, route ? [`${labels[0]} → ${route[1]}`, ...labels] : labels, span, level);
  }

  for (const task of tasks) {
    const [job, machine] = [data.jobs[task.job], data.machines[task.machine]];
    if (task.setup) {
      const lines = () => [`Setup of ${lasting(task.setup)}`, `on ${machineName(task)} for ${job.name}`];
      const ends = [task.setup_start, ...task.setup_pauses.flat(), task.start];
      for (let i = 0; i < ends.length; i += 2) {
        if (ends[i] < ends[i + 1]) box(task, "setup", ends.slice(i, i + 2), byJob ? [0, 0.15] : [0.27, 0.65], lines);
      }
    }
    if (task.trip) {
      if (byJob) box(task, "transport", [task.trip.start, task.trip.end], [0.38, 0.54], () => bookingLines(task.trip));
    } else if (task.transport) {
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
    if (task.heldUntil) {
      const lines = () => [`Blocked for ${lasting(task.heldUntil - task.end)}`, `${taskName(task)} waits on ${machineName(task)}`];
      box(task, "blocked", [task.end, task.heldUntil], [0.3, 0.62], lines).setAttribute("fill", key.colour);
    }
    for (const pause of task.pauses) box(task, "pause", pause, [0.12, 0.8], () => taskLines(task));
    if (task.is_frozen) box(task, "frozen", [task.start, task.end], [0.68, 0.8], () => taskLines(task));
    if (isLate(task)) box(task, "late", [task.start, task.end], [0.8, 0.92], () => taskLines(task));
    const labels = labelsOf(task, key);
    if (task.mode) labels.unshift(`${labels[0]} m${task.mode}`);
    if (task.speed) labels.unshift(`${labels[0]} ×${task.speed}`);
    write(task, labels, [task.start, task.end], top(task));
  }
  if (showPath) {
    const at = (row, time) => `${x(time)} ${top(tasks[row]) + 0.46 * lane}`;
    const steps = links.map(([before, from, after, to]) => `M${at(before, from)}L${at(after, to)}`);
    add(svg, "path", { class: "link", d: steps.join("") });
  }
  // By machine, a deadline stands in the lane where its job ends.
  const lasts = new Map([...tasks].sort((a, b) => a.end - b.end).map((task) => [task.job, task]));
  data.jobs.forEach((job, i) => {
    const [first, end] = byJob ? edges.slice(i, i + 2) : [0, 1].map((n) => lasts.get(i).lane + n);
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
  const kinds = { setup: "setup", transport: "transport", empty: "empty trip", critical: "critical path", due: "due date" };
  for (const kind of ["blocked", "late", "deadline", "closed", "folded", "pause", "frozen", "now"]) kinds[kind] = kind;
  for (const [kind, label] of Object.entries(kinds)) {
    if (!svg.querySelector(`.${kind}`)) continue;
    add(legend, "i", { class: kind });
    legend.append(label);
  }
}
