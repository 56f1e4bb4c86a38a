// The words and tables. The user's text is only ever set as text.

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function showHeader() {
  const fleet = data.names.length, worst = most(sensors.map(({ stretch }) => stretch));
  const [late, tight] = ["bad", "warn"].map((wanted) => sensors.filter(({ state }) => state === wanted).length);
  const all = count(sensors.length, "sensor");
  let headline = `${count(fleet, "vehicle")} keep${fleet === 1 ? "s" : ""} ${all} charged`;
  if (late) headline = `${whole.format(late)} of ${all} ${run ? "ran" : "would be"} late`;
  else if (run) headline = `No deadline missed in ${seconds(run.duration)}`;
  else if (tight) headline = `${whole.format(tight)} of ${all} would not keep the margin`;
  document.title = `${headline} \u00b7 mc_planner`;
  document.getElementById("headline").textContent = headline;
  document.getElementById("subtitle").textContent = [
    run && `${run.logged ? "Logged run" : "Simulation"} of ${all}`,
    `${track.ring ? "Ring" : "Line"} of ${metres(track.length)}`,
    data.method,
    data.margin && `${percent(data.margin)} margin`,
  ].filter(Boolean).join(" \u00b7 ");
  const violations = run?.violations.reduce((a, b) => a + b, 0);
  const { km = null, kwh = null, battery_cycles: cycles = null } = data.perDay ?? {};
  const daily = (name, value) => value !== null && [`${run ? "planned " : ""}${name} a day`, value.toLocaleString("en", { maximumSignificantDigits: 3 })];
  const tiles = [
    [data.optimal ? "vehicles, optimal" : "vehicles", whole.format(fleet), data.optimal ? "good" : ""],
    data.needed && ["needed", whole.format(data.needed), "bad"],
    ["lower bound", whole.format(data.bound)],
    !run?.logged && !data.battery && ["by the paper", data.paper === null ? "none" : whole.format(data.paper)],
    ["worst gap / period", percent(worst), late ? "bad" : ""],
    Number.isFinite(lowestCharge) && ["lowest charge", percent(lowestCharge)],
    daily("km", km),
    daily("kWh", kwh),
    daily("battery cycles", cycles),
    run && ["violations", whole.format(violations), violations ? "bad" : ""],
    run && ["replans", whole.format(run.replans)],
  ];
  for (const [name, value, state = ""] of tiles.filter(Boolean)) {
    document.getElementById("tiles").append(element("div", "", element("dt", "", name), element("dd", state, value)));
  }
  const few = (names) => names.slice(0, 20).join(", ") + (names.length > 20 ? ` and ${names.length - 20} more` : "");
  document.getElementById("notes").textContent = [
    data.reason && `Lower bound of ${whole.format(data.bound)}: ${data.reason.replace(/\.$/, "")}.`,
    data.docks.length && `Docks: ${few(data.docks.map(({ id, position }) => `${id} at ${metres(position)}`))}.`,
    run?.logged && "The log knows a vehicle only at its visits. Between them it is drawn on the shortest way.",
    data.spares.length && `Spares: ${few(data.spares)}.`,
    run && run.spacing !== null && `The least spacing between two vehicles was ${metres(run.spacing)}.`,
    run?.missing && `At the end the fleet was ${count(run.missing, "vehicle")} short.`,
    run?.unreachable.length && `At the end no vehicle could reach ${few(run.unreachable)}.`,
    "Drag a picture to move it, and hold Ctrl to zoom it with the wheel. Click a row to go there.",
  ].filter(Boolean).join("\n");
}

function showAccount() {
  const { lines, warnings } = data.account, list = document.getElementById("account");
  list.append(...lines.map((line) => element("li", "", line)), ...warnings.map((line) => element("li", "warn", line)));
  list.parentNode.hidden = !list.children.length;
}

/** A table that shows a page of rows at a time. `cells(item)` gives text or elements for a row. */
function showTable(id, headings, items, { key, cells, pick }) {
  const PAGE = 25, table = document.getElementById(id), search = table.parentNode.querySelector("input");
  table.parentNode.hidden = !items.length;
  search.hidden = items.length <= PAGE;
  table.createTHead().append(element("tr", "", ...headings.map((text) => element("th", "", text))));
  const body = table.createTBody();
  const fill = (limit) => {
    const wanted = search.value.toLowerCase(), found = items.filter((item) => key(item).toLowerCase().includes(wanted));
    body.replaceChildren(...found.slice(0, limit).map((item) => {
      const row = element("tr", "", ...cells(item).map((cell) => (cell.tagName ? cell : element("td", "", cell))));
      const onkeydown = (event) => event.key === "Enter" && pick(item);
      return Object.assign(row, { tabIndex: 0, onclick: () => pick(item), onkeydown });
    }));
    const more = Object.assign(element("button", "", "Show more"), { onclick: () => fill(limit + 4 * PAGE) });
    const caption = Object.assign(table.createCaption(), { hidden: found.length <= limit });
    caption.replaceChildren(`${whole.format(limit)} of ${whole.format(found.length)}`, more);
  };
  search.oninput = () => fill(PAGE);
  fill(PAGE);
}

function showTables() {
  const goTo = (position) => Number.isFinite(position) && [site, diagram].forEach((picture) => picture.show(position));
  showTable("sensors", ["Sensor", "Position", "Period", "Worst gap", "Gap over period"], [...sensors].reverse(), {
    key: ({ id }) => id,
    pick: ({ position }) => goTo(position),
    cells({ id, position, period, gap, stretch, state }) {
      const meter = element("span", `meter ${state}`);
      meter.style.setProperty("--share", percent(Math.min(stretch, 1)));
      const share = element("td", state === "good" ? "" : state, meter, percent(stretch));
      return [element("td", "text", id), metres(position), seconds(period), seconds(gap), share];
    },
  });
  showTable("events", ["Time", "Event", "What happened"], run?.events ?? [], {
    key: ({ kind, subject, text }) => `${kind} ${subject} ${text}`,
    pick: ({ time }) => seek(time),
    cells: ({ time, kind, subject, text }) => [
      clock(time),
      element("td", kind, kind),
      element("td", "text", kind === "replan" || text.includes(subject) ? text : `${subject}: ${text}`),
    ],
  });
  showTable("vehicles", run ? ["Vehicle", run.logged ? "Driven, at least" : "Driven"] : ["Vehicle", "Route", "Repeats every", "Phase"], vehicles, {
    key: ({ name }) => name,
    pick: (vehicle) => goTo(track.wrap(vehicle.at(now))),
    cells({ name, colour, distance, route, phase }) {
      const dot = element("span", "", "\u25cf ");
      dot.style.color = colour;
      const title = element("td", "text", dot, name);
      if (run) return [title, metres(distance)];
      const [low, high] = [route.low, route.high].map((s) => metres(track.wrap(s)));
      if (route.high === route.low) return [title, `stands at ${low}`, "", ""];
      return [title, route.circles ? "round the ring" : `${low} to ${high}`, seconds(route.period), seconds(phase)];
    },
  });
}
