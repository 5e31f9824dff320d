// Draws the charts that page.py describes.

const COLOURS = [
  "#2f74b5", "#e8912d", "#3a9d7c", "#c8504f", "#8968b8", "#8c6d4f", "#d884b7", "#7d8a96",
];
// Whole-number steps often coincide, and a dashed one lets those under it show.
const DASHES = ["solid", "12px,4px", "6px,6px", "2px,4px"];
const SHADE = "rgba(125, 138, 150, 0.22)";
const LONGEST_LABEL = 32;
const PHONE_WIDTH = 640;

// Plotly reads tags, entities and %{...} in its labels.
function plain(text) {
  return text.replace(/[&<>%$]/g, (mark) => `&#${mark.charCodeAt(0)};`).replaceAll("\n", "<br>");
}

function label(name) {
  const marks = [...name];
  const short = marks.length > LONGEST_LABEL;
  return plain(short ? marks.slice(0, LONGEST_LABEL - 1).join("") + "…" : name);
}

function trace(series, s, chart) {
  const isRange = ({ style }) => style === "low" || style === "high";
  const turn = chart.series.slice(0, s + 1).filter((other) => !isRange(other)).length - 1;
  const colour = COLOURS[turn % COLOURS.length];
  const few = series.x.length < 20;
  const line = { color: colour, width: 2 };
  const styles = {
    line: { mode: few ? "lines+markers" : "lines", line },
    step: { mode: few ? "lines+markers" : "lines", line: { ...line, shape: "hv", dash: DASHES[s % DASHES.length] } },
    dashed: { mode: few ? "lines+markers" : "lines", line: { ...line, dash: "dot" } },
    point: { mode: "markers", marker: { color: colour, size: 11 } },
    area: { mode: few ? "lines+markers" : "lines", stackgroup: "all", fillcolor: colour + "cc", line: { ...line, width: 0.5 } },
    low: { mode: "lines", line: { ...line, width: 0 }, showlegend: false },
    high: { mode: "lines", line: { ...line, width: 0 }, fill: "tonexty", fillcolor: colour + "2b" },
    bar: { type: "bar", marker: { color: colour } },
    stack: { type: "bar", marker: { color: colour } },
  };
  return {
    name: label(series.name),
    x: chart.x_kind === "category" ? series.x.map(plain) : series.x,
    y: series.y,
    ...styles[series.style],
  };
}

function axis(title, kind) {
  const formats = {
    percent: { type: "linear", tickformat: ".4~%", hoverformat: ".4~%" },
    linear: { type: "linear", hoverformat: ",.6~r", separatethousands: true },
    date: { type: "date", hoverformat: "%e %b %Y", nticks: innerWidth > PHONE_WIDTH ? 6 : 4 },
    category: { type: "category" },
  };
  return {
    title: { text: title, standoff: 8 },
    automargin: true,
    fixedrange: true,
    ticklabelstandoff: 4,
    gridcolor: "#edf0f3",
    zerolinecolor: "#c3ccd5",
    ...formats[kind],
  };
}

function layout(chart) {
  const scattered = chart.series.some((series) => series.style === "point");
  const xaxis = { ...axis(chart.x_title, chart.x_kind ?? "linear"), showgrid: false, zeroline: false };
  if (chart.x_kind === "category" && chart.series[0].x.some((x) => x.length > LONGEST_LABEL)) {
    Object.assign(xaxis, { tickvals: chart.series[0].x.map(plain), ticktext: chart.series[0].x.map(label) });
  }
  return {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#44515e" },
    margin: { l: 10, r: 10, t: 10, b: 10 },
    xaxis,
    yaxis: { ...axis(chart.y_title, chart.y_kind ?? "linear"), rangemode: chart.y_kind === "percent" ? "nonnegative" : "tozero" },
    showlegend: chart.series.length > 1 || Boolean(chart.named),
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    barmode: chart.series.some((series) => series.style === "stack") ? "relative" : "group",
    bargap: 0.35,
    hovermode: scattered ? "closest" : "x unified",
    hoverlabel: { namelength: -1 },
    dragmode: false,
    shapes: (chart.shaded ?? []).map(([x0, x1]) => ({
      type: "rect", yref: "paper", x0, x1, y0: 0, y1: 1,
      fillcolor: SHADE, line: { width: 2, color: SHADE },
    })),
  };
}

function drawChart(plot, chart) {
  const traces = chart.series.map((series, s) => trace(series, s, chart));
  Plotly.react(plot, traces, layout(chart), { displayModeBar: false, responsive: true, typesetMath: false });
}

// All figures take their places before any is drawn, so that each knows its width.
function drawCharts(home, charts) {
  home.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  const plots = charts.map(({ title }) => element("div", { className: "plot", role: "img", ariaLabel: title }));
  home.replaceChildren(
    ...charts.map((chart, i) =>
      element(
        "figure", {},
        element("figcaption", {}, chart.title),
        chart.series.length ? plots[i] : "",
        chart.note ? element("p", {}, chart.note) : "",
      ),
    ),
  );
  charts.forEach((chart, i) => chart.series.length && drawChart(plots[i], chart));
}
