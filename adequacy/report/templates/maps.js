// Each map that has data beside it becomes one that can be zoomed. Its picture stays for printing.
for (const holder of document.querySelectorAll(".map")) {
  const { buses, links, projects, labels, projectLabels, callouts, tips, scale } = JSON.parse(holder.querySelector("script").textContent);
  const source = (data) => new Bokeh.ColumnDataSource({ data });
  const field = (name) => ({ field: name });
  const ends = { x0: field("x0"), y0: field("y0"), x1: field("x1"), y1: field("y1") };
  const at = { x: field("x"), y: field("y") };

  // A plain turn of the wheel still scrolls the page.
  const wheel = new Bokeh.WheelZoomTool({ modifiers: { ctrl: true } });
  const plot = Bokeh.Plotting.figure({
    tools: ["pan", new Bokeh.BoxZoomTool({ match_aspect: true }), wheel, "zoom_in", "zoom_out", "reset"],
    toolbar_location: "above",
    sizing_mode: "stretch_width",
    height: buses.x.length > 40 ? 640 : 430,
    match_aspect: true,
    x_axis_type: null,
    y_axis_type: null,
    outline_line_color: "#e3e7eb",
  });
  plot.toolbar.logo = null;
  plot.toolbar.active_scroll = wheel;
  plot.segment({ ...ends, source: source(links), line_color: "#9aa5b1", line_width: 0.8 });
  plot.segment({ ...ends, source: source(projects), line_color: "#0072b2", line_width: 4 });
  const dots = plot.scatter({
    ...at,
    source: source(buses),
    size: field("size"),
    marker: field("marker"),
    fill_color: field("colour"),
    line_color: "#52606d",
    line_width: 0.6,
  });
  plot.scatter({
    x: field("x0"),
    y: field("y0"),
    source: source(projects),
    size: field("ring"),
    fill_color: null,
    line_color: "#0072b2",
    line_width: 2.5,
  });
  const text = { text: field("text"), text_font_size: "12px", background_fill_color: "white", background_fill_alpha: 0.6 };
  plot.text({ ...at, ...text, source: source(labels), x_offset: field("offset"), text_color: "#1f2933", text_baseline: "middle" });
  plot.text({ ...at, ...text, source: source(projectLabels), y_offset: -17, text_color: "#0072b2", text_align: "center" });
  // On a large grid the projects are named at its sides. The unseen points make room for the names.
  const named = source(callouts);
  plot.segment({ ...ends, source: named, line_color: "#0072b2", line_width: 0.8, line_dash: "dotted" });
  plot.text({ x: field("x1"), y: field("y1"), ...text, source: named, text_color: "#0072b2", text_align: field("align"), text_baseline: "middle" });
  plot.scatter({ x: field("edge"), y: field("y1"), source: named, size: 0 });
  const tooltips = tips.map((label, number) => [label, `@tip${number}`]);
  plot.add_tools(new Bokeh.HoverTool({ renderers: [dots], tooltips, visible: false }));
  if (scale.high > 0) {
    const color_mapper = new Bokeh.LinearColorMapper({ palette: scale.colours, low: 0, high: scale.high });
    const style = { title_text_font_style: "normal", width: 12 };
    plot.add_layout(new Bokeh.ColorBar({ color_mapper, title: scale.unit, ...style }), "right");
  }
  holder.hidden = false;
  Bokeh.Plotting.show(plot, holder).then(() => holder.parentElement.classList.add("live"));
}
