// The small charts beside the map.
const BLUE = "#0072B2";
const extent = (values) => values.reduce(([low, high], value) => [value < low ? value : low, value > high ? value : high], [Infinity, -Infinity]);

function cover(range, values) {
  const [low, high] = extent(values);
  const margin = (high - low) / 20 || 1;
  range.setv({ start: low - margin, end: high + margin });
}

async function chart(id, options, draw) {
  const plot = blankPlot({ name: id, min_border_right: 16, ...options });
  for (const axis of [...plot.xaxes, ...plot.yaxes]) axis.setv({ ticker: new Bokeh.BasicTicker({ desired_num_ticks: 3, num_minor_ticks: 0 }), axis_label_text_font_style: "normal" });
  const drawn = draw(plot);
  await Bokeh.Plotting.show(plot, $(id));
  return drawn;
}

// Gives a function that shows a series of [value, lower, upper, support], and marks one time.
const seriesChart = (id, { labels, steps }) =>
  chart(id, {}, (plot) => {
    const ticks = [...new Set([0.1, 0.5, 0.9].map((share) => steps.findIndex((step) => step >= share * steps.at(-1))))];
    const written = (time) => new Bokeh.PlainText({ text: labels[time].slice(0, 30).replace(/(?<=\d)[ T](?=\d)/, "\n") });
    plot.xaxes[0].setv({
      ticker: new Bokeh.FixedTicker({ ticks: ticks.map((time) => steps[time]) }),
      major_label_overrides: new Map(ticks.map((time) => [steps[time], written(time)])),
    });
    cover(plot.x_range, steps);
    const stretches = [];
    steps.forEach((step, time) => (step - steps[time - 1] <= 1.5 ? stretches.at(-1).push(time) : stretches.push([time])));
    const times = stretches.flatMap((stretch) => [...stretch, -1]); // no line is drawn through −1
    const band = emptySource(`${id} band`, "xs", "ys");
    const source = emptySource(`${id} values`, "x", "all", "read", "bad");
    const along = (y) => ({ ...fields({ x: "x", y }), source });
    plot.patches({ ...fields({ xs: "xs", ys: "ys" }), source: band, color: BLUE, alpha: 0.25 });
    plot.line({ ...along("all"), color: BLUE });
    plot.line({ ...along("read"), color: "#111111", line_width: 1.3 });
    plot.scatter({ ...along("read"), size: steps.length > 100 ? 1.5 : 3, color: "#111111" });
    plot.scatter({ ...along("bad"), marker: "diamond", size: 8, color: "#D55E00" });
    const cursor = new Bokeh.Span({ name: `${id} now`, dimension: "height", line_color: "#D55E00" });
    plot.add_layout(cursor);
    return (series, now) => {
      const only = (wanted) => times.map((time) => (time >= 0 && wanted(series[time][3]) ? series[time][0] : NaN));
      source.data = { x: times.map((time) => steps[time] ?? NaN), all: only(() => true), read: only((kind) => kind === 0), bad: only((kind) => kind === 4) };
      const outline = (value) => stretches.map((stretch) => [...stretch.map((time) => value(time, 1)), ...stretch.map((time) => value(time, 2)).reverse()]);
      band.data = { xs: outline((time) => steps[time]), ys: outline((time, side) => series[time][side]) };
      cover(plot.y_range, series.flatMap((found) => found.slice(1, 3)));
      cursor.location = steps[now] ?? null;
    };
  });

// Gives a function that picks out one link's points. A click on a point is told to `visit`.
const checksChart = (checks, visit) =>
  chart("checks", { x_axis_label: "reading", y_axis_label: "estimate without it" }, (plot) => {
    const both = [...checks.reading, ...checks.estimate];
    for (const range of [plot.x_range, plot.y_range]) cover(range, both);
    plot.line({ x: extent(both), y: extent(both), color: "#999999" });
    const look = { size: both.length > 400 ? 4 : 7, color: BLUE, alpha: 0.55, nonselection_alpha: 0.55 };
    const source = new Bokeh.ColumnDataSource({ name: "checks values", data: checks });
    const points = plot.scatter({ ...fields({ x: "reading", y: "estimate" }), source, ...look });
    const picked = emptySource("checks picked", "x", "y");
    plot.scatter({ ...fields({ x: "x", y: "y" }), source: picked, size: 10, fill_color: "#F0E442", line_color: "#111111" });
    plot.add_tools(new Bokeh.TapTool({ renderers: [points], mode: "replace" }));
    source.selected.properties.indices.change.connect(() => {
      const [point] = source.selected.indices;
      if (point !== undefined) visit(checks.link[point], checks.time[point]);
    });
    return (link) => {
      const own = (values) => values.filter((_, point) => checks.link[point] === link);
      picked.data = { x: own(checks.reading), y: own(checks.estimate) };
    };
  });

const curveChart = ({ x, y }) =>
  chart("curve", {}, (plot) => {
    cover(plot.x_range, x);
    plot.y_range.setv({ start: 0, end: 1.05 * y[0] || 1 });
    plot.line({ x, y, color: BLUE, line_width: 2 });
    plot.scatter({ x: x.slice(0, 60), y: y.slice(0, 60), color: BLUE, size: 5 });
  });
