// The map's layers, whose sources report.js fills.
const $ = (id) => document.getElementById(id);
const fields = (columns) => Object.fromEntries(Object.entries(columns).map(([key, field]) => [key, { field }]));
const emptySource = (name, ...columns) => new Bokeh.ColumnDataSource({ name, data: Object.fromEntries(columns.map((column) => [column, []])) });
const blankPlot = (options) =>
  Bokeh.Plotting.figure({ sizing_mode: "stretch_both", toolbar_location: null, tools: "", x_range: new Bokeh.Range1d(), y_range: new Bokeh.Range1d(), ...options });

async function mapPlot(data) {
  const plot = blankPlot({ name: "map", tools: "pan", min_border: 0, lod_threshold: 5000 });
  for (const guide of [...plot.xaxes, ...plot.yaxes, ...plot.xgrids, ...plot.ygrids]) guide.visible = false;
  const zoom = new Bokeh.WheelZoomTool({ zoom_on_axis: false });
  plot.add_tools(zoom);
  plot.toolbar.active_scroll = zoom;

  const course = { ...fields({ xs: "xs", ys: "ys" }), line_cap: "round" };
  const chosen = emptySource("chosen", "xs", "ys", "x", "y");
  plot.multi_line({ ...course, source: chosen, line_color: "#F0E442", line_width: 16 });
  const lines = plot.multi_line({
    ...course,
    ...fields({ line_color: "colour", line_width: "width", line_alpha: "alpha" }),
    source: emptySource("links", "xs", "ys", "colour", "width", "alpha", "name", "text"),
  });
  plot.add_tools(new Bokeh.HoverTool({ renderers: [lines], tooltips: "<b>@name</b><br>@text", line_policy: "interp", limit: 2 }));
  plot.scatter({
    ...fields({ x: "x", y: "y", angle: "angle", size: "size", fill_color: "colour", fill_alpha: "alpha" }),
    source: emptySource("arrows", "x", "y", "angle", "size", "colour", "alpha"),
    marker: "triangle",
    line_color: null,
  });
  for (const [name, marks] of Object.entries(data.marks)) {
    const at = { ...fields({ x: "x", y: "y" }), source: emptySource(`${name} source`, "x", "y", "text") };
    const plain = marks.colour === "#FFFFFF";
    const crowd = Math.max(1, marks.x.length / (plain ? 100 : 12)) ** 0.4; // many marks must not bury the links
    const size = Math.max(4.5, (plain ? 7 : 16) / crowd);
    const drawn = marks.shape
      ? plot.scatter({ ...at, marker: marks.shape, size, fill_color: marks.colour, line_color: "#111111" })
      : plot.text({ ...at, text: { field: "text" }, text_font_size: "12px", text_align: "center", y_offset: -6, background_fill_color: "#FFFFFFCC" });
    drawn.name = name;
    if (marks.shape && name !== "sensors") plot.add_tools(new Bokeh.HoverTool({ renderers: [drawn], tooltips: "@text", attachment: "above", limit: 2 }));
  }
  // A short link's halo is lost under its neighbours.
  plot.scatter({ ...fields({ x: "x", y: "y" }), source: chosen, size: 22, fill_color: null, line_color: "#F0E442", line_width: 4 });
  await Bokeh.Plotting.show(plot, $("map"));
  return plot;
}
