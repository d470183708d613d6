// The report's controls. The user's text is only ever set as text, never as markup.
(async () => {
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
  let now = -1; // the mean over the period
  let chosen = count - 1;

  // Gives a link's or a node's [value, lower, upper, support] at a time.
  function reader(packed) {
    const [least, step] = [packed.least, packed.step].map((text) => unpack(text, Float64Array));
    const [levels, support] = [unpack(packed.levels, Uint16Array), unpack(packed.support, Uint8Array)];
    const length = support.length / least.length;
    const value = (row, i, time) => least[i] + step[i] * levels[(row * least.length + i) * length + time];
    return (i, time) => [value(0, i, time), value(1, i, time), value(2, i, time), support[i * length + time]];
  }
  const times = data.times && reader(data.times);
  const state = (link) => (now < 0 ? [...[0, 1, 2].map((row) => means[row * count + link]), meanSupport[link]] : times(link, now));
  const seriesOf = (read, i) => (data.labels ?? [0]).map((_, time) => read(i, time));

  const pressures = data.pressures && reader(data.pressures);
  const ends = data.ends && unpack(data.ends, Uint32Array);
  const meanOf = (series) => [0, 1, 2].map((row) => series.reduce((sum, found) => sum + found[row], 0) / series.length);
  function pressure(link, end) {
    const node = ends[end * count + link];
    return now < 0 ? meanOf(seriesOf(pressures, node)) : pressures(node, now);
  }

  const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
  const small = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
  const number = (value) => (Math.abs(value) >= 100 ? whole : small).format(value);
  const interval = (lower, upper) => (upper > lower ? `${number(lower)} to ${number(upper)}` : "");
  const withInterval = (value, lower, upper) => number(value) + (upper > lower ? ` (${interval(lower, upper)})` : "");

  const courses = [];
  const points = unpack(data.points, Float32Array);
  let cursor = 0;
  for (const size of unpack(data.sizes, Uint32Array)) {
    courses.push([0, 1].map((axis) => Array.from({ length: size }, (_, i) => data.origin[axis] + points[cursor + 2 * i + axis])));
    cursor += 2 * size;
  }
  const [xs, ys] = [0, 1].map((axis) => courses.map((course) => Float64Array.from(course[axis])));
  const lanes = unpack(data.lanes, Float32Array);

  const map = await mapPlot(data);
  const model = (name) => map.document.get_model_by_name(name);
  const showFlows = times && (await seriesChart("series", data));
  const showPressures = times && pressures && (await seriesChart("pressures", data));
  const showChecks = data.checks && (await checksChart(data.checks, (link, time) => (goTo(time), visit(link))));
  if (data.curve) await curveChart(data.curve);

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
      model(`${kind} source`).data = { text: marks.text, x: marks.x.map(moved(xs, 0)), y: marks.y.map(moved(ys, 1)) };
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
  if (pressures) {
    const along = (link) => (pressure(link, 0)[0] + pressure(link, 1)[0]) / 2;
    const usual = Float64Array.from(data.names, (_, link) => along(link)).sort();
    const limits = [0.2, 0.4, 0.6, 0.8].map((share) => Number(usual[Math.floor(share * count)].toPrecision(3)));
    SCALES.pressure = [DOUBT_COLOURS, bands(limits, number), (_, link) => band(along(link), limits)];
  }

  function paint() {
    const [colours, labels, classify] = SCALES[$("colour").value];
    const columns = { xs: [...xs], ys: [...ys], name: data.names, colour: [], width: [], alpha: [], text: [] };
    for (let link = 0; link < count; link++) {
      const found = state(link);
      const [flow, , , support] = found;
      columns.colour.push(colours[classify(found, link)] ?? GREY);
      columns.width.push(widthOf(flow));
      columns.alpha.push(support === 3 && $("colour").value === "flow" ? 0.45 : 1);
      columns.text.push(isNaN(flow) ? "not known" : `${withInterval(...found)}, ${SUPPORTS[support]}`);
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
      element("span", $("colour").value === "flow" ? data.unit : ""),
    );
    if (times) $("when").textContent = now < 0 ? "mean over the period" : data.labels[now];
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

  const middleOf = (values) => (values[(values.length - 1) >> 1] + values[values.length >> 1]) / 2;
  function choose(link) {
    chosen = link;
    const [flow, lower, upper, support] = state(link);
    const rows = [
      ["flow", isNaN(flow) ? "not known" : `${number(flow)} ${data.unit}`.trim()],
      ["90 % interval", interval(lower, upper)],
      ["support", isNaN(flow) ? "" : SUPPORTS[support]],
      ...(pressures ? ["start", "end"] : []).map((name, end) => [`pressure at ${name}`, withInterval(...pressure(link, end))]),
      ...(data.turns[link] ?? []),
      ...data.attributes.map(([name, values, codes]) => [name, values[codes[link]]]),
    ];
    $("name").textContent = data.names[link];
    $("details").replaceChildren();
    for (const [name, value] of rows) if (value) $("details").insertRow().append(element("th", name), element("td", value));
    model("chosen").data = { xs: [xs[link]], ys: [ys[link]], x: [middleOf(xs[link])], y: [middleOf(ys[link])] };
    showChecks?.(link);
    showFlows?.(seriesOf(times, link), now);
    showPressures?.(seriesOf(pressures, ends[count + link]), now);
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
    const middleAndSize = (axis) => {
      const [least, most] = extent(links.flatMap((link) => courses[link][axis]));
      return [(least + most) / 2, most - least];
    };
    const [[x, width], [y, height]] = [0, 1].map(middleAndSize);
    look(x, y, margin * Math.max(width / $("map").clientWidth, height / $("map").clientHeight) || scale());
  }

  const scale = () => (map.x_range.end - map.x_range.start) / $("map").clientWidth;
  const centre = (range) => (range.start + range.end) / 2;
  const zoom = (factor) => look(centre(map.x_range), centre(map.y_range), factor * scale());
  const showAll = () => frame([...xs.keys()], 1.14);

  function visit(link) {
    choose(link);
    showAll();
    const all = scale();
    frame([link], 6);
    zoom(Math.min(all, Math.max(scale(), all / 30)) / scale()); // with some of its surroundings
    $("map").scrollIntoView({ block: "nearest" });
  }

  function goTo(time) {
    if (times) $("time").value = now = time;
    paint();
  }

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
  if (times) Object.assign($("time"), { max: data.labels.length - 1, oninput: () => goTo(+$("time").value) });
  for (const button of document.querySelectorAll("[data-place]")) {
    const [marks, i] = [data.marks[button.dataset.place], +button.dataset.index];
    button.onclick = () => {
      const link = marks.link[i] >= 0 ? marks.link[i] : nearest(marks.x[i], marks.y[i]);
      if (link >= 0) visit(link);
      look(marks.x[i], marks.y[i], scale());
    };
  }
  if ($("base")) {
    $("base").onchange = () => {
      // Its terms ask for a Referer, which a page on disk cannot send.
      if (!location.protocol.startsWith("http")) return ($("serve").hidden = !$("base").checked);
      if (!model("tiles")) {
        const tiles = new Bokeh.WMTSTileSource({ url: "https://tile.openstreetmap.org/{Z}/{X}/{Y}.png", max_zoom: 19 });
        tiles.children_by_tile_xyz = () => []; // or Bokeh fetches the next level ahead, even past the last
        map.add_renderers(new Bokeh.TileRenderer({ name: "tiles", tile_source: tiles, alpha: 0.45 }));
      }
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
