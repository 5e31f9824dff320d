// One item's facts and charts, from what details.py keeps of it.

const DAY_MILLISECONDS = 86400000;

function dayOf(item, day) {
  if (item.start === null) return day;
  return new Date(Date.parse(item.start) + day * DAY_MILLISECONDS).toISOString().slice(0, 10);
}

function overTime(item, title, y_title, series, more = {}) {
  const dated = item.start !== null;
  return { title, series, y_title, x_title: dated ? "" : "Day", x_kind: dated ? "date" : "linear", ...more };
}

function periodic(item, name, y, style) {
  return { name, x: y.map((_, i) => dayOf(item, i * item.step)), y, style };
}

function forecastChart(item) {
  const title = item.step > 1 ? `Forecast, averaged over ${item.step} days` : "Forecast";
  return overTime(item, title, "Units a day", [periodic(item, "Forecast", item.forecast, "line")]);
}

function levelsChart(item) {
  const x = item.orders.map((day) => dayOf(item, day));
  return overTime(item, "Levels, by order day", "Units", [
    { name: "Order up to", x, y: item.levels, style: "line" },
    { name: "Demand to cover", x, y: item.demand, style: "dashed" },
  ]);
}

function targetsChart(item) {
  const title = item.step > 1 ? `Regional targets, every ${item.step} days` : "Regional targets";
  const series = item.targets.map(([region, y]) => periodic(item, region, y, "step"));
  let note = series.length ? "" : "No region holds stock of this item.";
  if (item.stocked > series.length) note = `The largest ${series.length} of ${item.stocked} regions.`;
  return overTime(item, title, "Units", series, { note, named: true });
}

function curveChart(item) {
  const { day, chosen, levels, costs } = item.curve;
  return {
    title: `Cost curve of the order on ${item.start === null ? "day " : ""}${dayOf(item, day)}`,
    x_title: "Order-up-to level",
    y_title: "Cost of the cycle",
    series: [
      { name: "Expected cost", x: levels, y: costs, style: "line" },
      { name: "Planned level", x: [chosen], y: [costs[levels.indexOf(chosen)]], style: "point" },
    ],
    note:
      Math.min(...costs) < costs[levels.indexOf(chosen)]
        ? "The curve is of this cycle alone. The level may also allow for later cycles, stranded stock, packs or a limit."
        : "",
  };
}

function showItem(name, item) {
  const dialog = document.getElementById("item");
  dialog.querySelector("h2").textContent = name;
  dialog.querySelector(".facts").replaceChildren(
    ...item.facts.map(([term, fact]) =>
      element("div", {}, element("dt", {}, term), element("dd", {}, fact)),
    ),
  );
  dialog.showModal();
  const charts = item.curve ? [forecastChart, levelsChart, targetsChart, curveChart] : [forecastChart];
  drawCharts(dialog.querySelector(".charts"), charts.map((chart) => chart(item)));
}
