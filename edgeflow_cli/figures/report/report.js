// The report's controls. The user's text is only ever set as text, never as markup.
(async () => {
  const $ = (id) => document.getElementById(id);
  const data = JSON.parse($("data").textContent);
  const unpack = (text, Kind) => new Kind(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const element = (tag, text) => Object.assign(document.createElement(tag), { textContent: text });

  const SUPPORTS = ["measured", "determined", "estimated", "extrapolated", "suspect"];
  const SUPPORT_COLOURS = ["#111111", "#009E73", "#0072B2", "#E69F00", "#D55E00"];
  // Both scales darken steadily, so that they can be read without hue.
  const FLOW_COLOURS = ["#9ecae1", "#5ba3d0", "#2b7bba", "#0b4f9c", "#081d58"];
  const DOUBT_COLOURS = ["#000004", "#57106e", "#bc3754", "#f57d15", "#f5c542"];
  const DOUBTS = [0.02, 0.25, 0.5, 1];
  const GREY = "#999999";
  const ROOM_FOR_ARROW = 50; // pixels

  const count = data.names.length;
  const means = unpack(data.flows, Float64Array);
  const meanSupport = unpack(data.support, Uint8Array);
  const times = data.times && {
    labels: data.times.labels,
    least: unpack(data.times.least, Float64Array),
    step: unpack(data.times.step, Float64Array),
    levels: unpack(data.times.levels, Uint16Array),
    support: unpack(data.times.support, Uint8Array),
  };
  let now = -1; // the mean over the period
  let chosen = count - 1;

  function state(link, time = now) {
    if (time < 0) return [...[0, 1, 2].map((row) => means[row * count + link]), meanSupport[link]];
    const length = times.labels.length;
    const value = (row) => times.least[link] + times.step[link] * times.levels[(row * count + link) * length + time];
    return [value(0), value(1), value(2), times.support[link * length + time]];
  }

  const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
  const small = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
  const number = (value) => (Math.abs(value) >= 100 ? whole : small).format(value);
  const interval = (lower, upper) => (upper > lower ? `${number(lower)} to ${number(upper)}` : "");

  const courses = [];
  const points = unpack(data.points, Float32Array);
  let cursor = 0;
  for (const size of unpack(data.sizes, Uint32Array)) {
    courses.push([0, 1].map((axis) => Array.from({ length: size }, (_, i) => data.origin[axis] + points[cursor + 2 * i + axis])));
    cursor += 2 * size;
  }
  const [xs, ys] = [0, 1].map((axis) => courses.map((course) => Float64Array.from(course[axis])));
  const lanes = unpack(data.lanes, Float32Array);

  for (const item of Object.values(data.plots)) await Bokeh.embed.embed_item(item);
  const model = (name) => Bokeh.documents.map((doc) => doc.get_model_by_name(name)).find(Boolean);
  const map = model("map");

  const sizes = means.slice(0, count).map(Math.abs).filter(isFinite).sort();
  const largest = sizes[Math.floor(0.998 * (sizes.length - 1) + 0.5)] || 1;
  const steps = [0.05, 0.15, 0.3, 0.6].map((share) => Number(((sizes[0] || 0) * (1 - share) + share * largest).toPrecision(2)));
  const widest = Math.min(6, Math.max(3, 14 / count ** 0.25));
  const widthOf = (flow) => (isNaN(flow) ? 1.5 : 0.9 + widest * Math.min(Math.abs(flow) / largest, 1));

  // Links with the same ends lie side by side on the screen, however far out the view is.
  let spreadAt = NaN;
  function spread() {
    spreadAt = scale();
    lanes.forEach((lane, link) => {
      const [x, y] = courses[link];
      const shift = lane * (widthOf(means[link]) + 1.5) * spreadAt;
      for (let i = 0; lane && i < x.length; i++) {
        const [before, after] = [Math.max(i - 1, 0), Math.min(i + 1, x.length - 1)];
        const [dx, dy] = [x[after] - x[before], y[after] - y[before]];
        const length = Math.hypot(dx, dy) || 1;
        [xs[link][i], ys[link][i]] = [x[i] + (shift * dy) / length, y[i] - (shift * dx) / length];
      }
    });
    for (const [kind, marks] of Object.entries(data.marks)) {
      const moved = (lines, axis) => (value, i) => {
        const link = marks.link[i];
        const middle = link < 0 ? 0 : (lines[link].length - 1) >> 1;
        return link < 0 ? value : value + lines[link][middle] - courses[link][axis][middle];
      };
      model(`${kind} source`).data = { ...marks, x: marks.x.map(moved(xs, 0)), y: marks.y.map(moved(ys, 1)) };
    }
    paint();
  }
  const band = (value, limits) => limits.filter((limit) => value >= limit).length;
  const bands = (limits, show) =>
    [`under ${show(limits[0])}`, ...limits.slice(1).map((limit, i) => `${show(limits[i])} to ${show(limit)}`), `over ${show(limits.at(-1))}`];
  const SCALES = {
    flow: [FLOW_COLOURS, bands(steps, number), ([flow]) => (isNaN(flow) ? -1 : band(Math.abs(flow), steps))],
    uncertainty: [
      DOUBT_COLOURS,
      bands(DOUBTS, (share) => `±${100 * share} %`),
      ([flow, lower, upper]) => (isNaN(lower) ? -1 : band((upper - lower) / 2 / (Math.abs(flow) + 1e-6 * largest), DOUBTS)),
    ],
    support: [SUPPORT_COLOURS, SUPPORTS, (found) => found[3]],
  };

  function paint() {
    const [colours, labels, classify] = SCALES[$("colour").value];
    const columns = { xs: [...xs], ys: [...ys], name: data.names, colour: [], width: [], alpha: [], text: [] };
    for (let link = 0; link < count; link++) {
      const found = state(link);
      const [flow, lower, upper, support] = found;
      columns.colour.push(colours[classify(found)] ?? GREY);
      columns.width.push(widthOf(flow));
      columns.alpha.push(support === 3 && $("colour").value === "flow" ? 0.45 : 1);
      const range = interval(lower, upper);
      columns.text.push(isNaN(flow) ? "not known" : `${number(flow)}${range && ` (${range})`}, ${SUPPORTS[support]}`);
    }
    model("links").data = columns;
    model("arrows").data = arrows(columns);
    $("legend").replaceChildren(
      ...labels.map((label, index) => {
        const entry = element("span", label);
        entry.prepend(document.createElement("i"));
        entry.firstChild.style.background = colours[index];
        return entry;
      }),
    );
    if (times) {
      $("when").textContent = now < 0 ? "mean over the period" : times.labels[now];
      model("now").location = now < 0 ? null : now;
    }
    choose(chosen);
  }

  // Two thirds of the way along the flow, clear of a sensor's mark in the middle.
  function arrows({ colour, width, alpha }) {
    const columns = { x: [], y: [], angle: [], size: [], colour: [], alpha: [] };
    for (let link = 0; link < count; link++) {
      const [flow] = state(link);
      const [x, y] = [xs[link], ys[link]];
      const length = (i) => Math.hypot(x[i] - x[i - 1], y[i] - y[i - 1]);
      let left = x.reduce((sum, _, i) => (i ? sum + length(i) : 0), 0);
      if (!(Math.abs(flow) > 1e-6 * largest && left > ROOM_FOR_ARROW * spreadAt)) continue;
      left *= flow > 0 ? 2 / 3 : 1 / 3;
      let i = 1;
      while (left > length(i)) left -= length(i++);
      const heading = Math.atan2(y[i] - y[i - 1], x[i] - x[i - 1]);
      columns.x.push(x[i - 1] + left * Math.cos(heading));
      columns.y.push(y[i - 1] + left * Math.sin(heading));
      columns.angle.push(heading - (Math.sign(flow) * Math.PI) / 2); // a triangle points up
      columns.size.push(6 + 1.3 * width[link]);
      columns.colour.push(colour[link]);
      columns.alpha.push(alpha[link]);
    }
    return columns;
  }

  function choose(link) {
    chosen = link;
    const [flow, lower, upper, support] = state(link);
    const rows = [
      ["flow", isNaN(flow) ? "not known" : number(flow)],
      ["90 % interval", interval(lower, upper)],
      ["support", isNaN(flow) ? "" : SUPPORTS[support]],
      ...data.attributes.map(([name, values, codes]) => [name, values[codes[link]]]),
    ];
    $("name").textContent = data.names[link];
    $("details").replaceChildren();
    for (const [name, value] of rows) if (value) $("details").insertRow().append(element("th", name), element("td", value));
    model("chosen").data = { xs: [xs[link]], ys: [ys[link]] };
    if (!times) return;
    const series = times.labels.map((_, time) => state(link, time));
    const only = (kind) => series.map((found) => (found[3] === kind ? found[0] : NaN));
    const row = (index) => series.map((found) => found[index]);
    model("values").data = { x: [...series.keys()], flow: row(0), lower: row(1), upper: row(2), read: only(0), bad: only(4) };
    const [low, high] = [row(1).reduce((a, b) => Math.min(a, b)), row(2).reduce((a, b) => Math.max(a, b))];
    const margin = (high - low) / 20 || 1;
    model("series").x_range.setv({ start: 0, end: series.length - 1 });
    model("series").y_range.setv({ start: low - margin, end: high + margin });
    $("span").textContent = `${times.labels[0]} to ${times.labels.at(-1)}. Black is measured, and blue inferred.`;
  }

  let framed = false;
  function look(x, y, unitsPerPixel) {
    const [width, height] = [$("map").clientWidth, $("map").clientHeight].map((side) => (side * unitsPerPixel) / 2);
    if (!(width > 0 && height > 0 && isFinite(width))) return; // the page is hidden, or between sizes
    framed = true;
    map.x_range.setv({ start: x - width, end: x + width });
    map.y_range.setv({ start: y - height, end: y + height });
  }

  function frame(links, margin) {
    const extent = (axis) => {
      let [least, most] = [Infinity, -Infinity];
      for (const link of links) for (const value of courses[link][axis]) [least, most] = [Math.min(least, value), Math.max(most, value)];
      return [(least + most) / 2, most - least];
    };
    const [[x, width], [y, height]] = [0, 1].map(extent);
    look(x, y, margin * Math.max(width / $("map").clientWidth, height / $("map").clientHeight) || scale());
  }

  const scale = () => (map.x_range.end - map.x_range.start) / $("map").clientWidth;
  const centre = (range) => (range.start + range.end) / 2;
  const zoom = (factor) => look(centre(map.x_range), centre(map.y_range), factor * scale());
  const showAll = () => frame([...xs.keys()], 1.14);

  function begin() {
    showAll();
    if (framed) spread();
  }

  function nearest(x, y) {
    let [best, least] = [-1, 14 * scale()];
    xs.forEach((line, link) => {
      for (let i = 1; i < line.length; i++) {
        const [px, py, dx, dy] = [x - line[i - 1], y - ys[link][i - 1], line[i] - line[i - 1], ys[link][i] - ys[link][i - 1]];
        const along = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy) || 0));
        const distance = Math.hypot(px - along * dx, py - along * dy);
        if (distance <= least) [best, least] = [link, distance];
      }
    });
    return best;
  }

  function search() {
    const query = $("search").value.trim().toLowerCase();
    const grade = (text) => (text.toLowerCase() === query ? 2 : +text.toLowerCase().includes(query));
    const grades = data.attributes.map(([, values]) => values.map(grade));
    const fit = data.names.map((name, link) =>
      Math.max(...[name, name.replace(" → ", ">"), ...name.split(" → ")].map(grade),
        ...data.attributes.map(([, , codes], column) => grades[column][codes[link]])));
    const links = query ? [...fit.keys()].filter((link) => fit[link]).sort((a, b) => fit[b] - fit[a] || b - a) : [];
    const visit = (link) => (choose(link), frame([link], 6));
    const buttons = links.slice(0, 6).map((link) => Object.assign(element("button", data.names[link]), { onclick: () => visit(link) }));
    $("found").replaceChildren(element("small", query && `Links found: ${whole.format(links.length)}`), ...buttons);
    if (links.length) visit(links[0]);
  }

  for (const box of document.querySelectorAll("[data-marks]")) {
    box.onchange = () => (model(box.dataset.marks).visible = box.checked);
  }
  let pressed = [0, 0];
  $("map").addEventListener("pointerdown", (event) => (pressed = [event.clientX, event.clientY]), true);
  $("map").addEventListener("pointerup", (event) => {
    if (Math.hypot(event.clientX - pressed[0], event.clientY - pressed[1]) > 5) return;
    const box = $("map").getBoundingClientRect();
    const link = nearest(map.x_range.start + (event.clientX - box.left) * scale(), map.y_range.end - (event.clientY - box.top) * scale());
    if (link >= 0) choose(link);
  }, true);
  $("colour").onchange = paint;
  $("search").oninput = search;
  [$("in").onclick, $("out").onclick, $("all").onclick] = [() => zoom(0.5), () => zoom(2), showAll];
  addEventListener("resize", () => (framed ? zoom(1) : begin()));
  if (times) Object.assign($("time"), { max: times.labels.length - 1, oninput: () => ((now = +$("time").value), paint()) });
  if ($("base")) {
    $("base").onchange = () => {
      // Its terms ask for a Referer, which a page on disk cannot send.
      if (!location.protocol.startsWith("http")) return ($("serve").hidden = !$("base").checked);
      model("tiles").tile_source.url = "https://tile.openstreetmap.org/{Z}/{X}/{Y}.png";
      model("tiles").visible = $("base").checked;
      $("credit").hidden = !$("base").checked;
    };
  }
  if (data.marks.sites?.link.length) chosen = Math.max(data.marks.sites.link[0], 0);
  begin();
  let pending;
  map.x_range.change.connect(() => {
    clearTimeout(pending);
    if (Math.abs(Math.log(scale() / spreadAt)) > 0.1) pending = setTimeout(spread, 150);
  });
  document.body.dataset.ready = "yes";
})();
