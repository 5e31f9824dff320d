// The lists, which load a page at a time from the API, and how their cells look.

const dayFormat = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });
const day = (text) => (text ? dayFormat.format(new Date(text)) : "–");
const small = (...content) => element("small", {}, ...content);
const badge = (text, tone = "") => element("span", { className: `badge ${tone}` }, text);
const link = (path, query, text, more = {}) => element("a", { href: address(path, query), ...more }, text);
const together = (...parts) => element("span", {}, ...parts.filter(Boolean));
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const chance = (risk) => (risk < 0.005 ? "under 1%" : risk > 0.995 ? "over 99%" : `${Math.round(100 * risk)}%`);
const partner = (row) => (row.kind === "transfer" ? `${row.is_return ? "Return: " : ""}${row.source} → ${row.warehouse}` : row.supplier || "No supplier");
const MOVES = { express: "Express to customers", "cross-ship": "From another region's shelf" };

const CELLS = {
  item: (description, { item }) =>
    item ? together(link("/item", { item }, description || item), description && small(item)) : item === "" ? "Whole shop" : "–",
  date: day,
  stock: (units) => (units < 0 ? together("0", small(`${whole(-units)} owed`)) : units === null ? "–" : whole(units)),
  time: (time) => new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" }),
  supplier: (name) => name || "No supplier",
  partner: (_, row) => partner(row),
  move: (kind) => MOVES[kind],
  reference: (order) => (order ? link("/", { order }, order) : "–"),
  status: (status, row) => (row.held ? badge("held", "warn") : badge(status, status === "received" ? "good" : "")),
  risk: (risk) => (risk === null ? "–" : risk >= 0.25 ? badge(chance(risk), "bad") : chance(risk)),
  cover: (weeks, { weekly, on_hand, on_order, quantity }) => {
    if (weeks === null) return "–";
    const shown = (count) => (count > 104 ? "104+" : tenths(Math.max(count, 0)));
    return together(shown(weeks), quantity > 0 && small(`then ${shown((on_hand + on_order + quantity) / weekly)}`));
  },
  sparkline: (text, { weekly }) => {
    if (!text) return "–";
    const weeks = text.split(" ").map(Number);
    const bars = weeks.map((units) => element("i", { style: `height: ${(100 * units) / Math.max(...weeks, 1)}%` }));
    const label = `Sold in each of the last ${weeks.length} weeks: ${weeks.join(", ")}. Forecast: ${amount(weekly)} a week.`;
    return element("span", { className: "bars", role: "img", ariaLabel: label, title: label }, ...bars);
  },
};
const NUMERIC = ["stock", "risk", "cover", "quantity", "arrived", "worth", "stake"];
const grids = new Map();

function drawList(home) {
  const { list, columns: declared, empty, rows: pageLength, top } = home.dataset;
  const columns = JSON.parse(declared).map(([key, title, kind = "text"]) => ({
    key, title, kind,
    numeric: kind in FORMATS || NUMERIC.includes(kind),
    fixed: Boolean(top) || ["sparkline", "actions"].includes(kind),
  }));
  const url = new URL(list, location);
  const serverSide = url.pathname.startsWith("/api/lists/");
  const download = element("a", { href: address(url.pathname, [...url.searchParams, ["format", "csv"]]) }, "Download all");

  async function ajax({ start, length, search, order = [] }, show) {
    const query = [...url.searchParams];
    if (serverSide) query.push(["offset", start], ["limit", length], ["search", search.value]);
    if (order.length) query.push(["sort", columns[order[0].column].key], ["descending", order[0].dir === "desc"]);
    const asked = (home.asked = Symbol());
    home.ariaBusy = "true";
    const answer = await call("GET", address(url.pathname, query)).catch(complain);
    if (asked !== home.asked) return; // A later search has overtaken this one.
    const { rows, total } = serverSide && answer ? answer : { rows: answer ?? [], total: 0 };
    // The causes stand in the order of their most pressing rows.
    const causes = rows.map(({ kind }) => kind);
    if (top) rows.sort((a, b) => causes.indexOf(a.kind) - causes.indexOf(b.kind));
    show({ data: rows, recordsTotal: total || search?.value.length || 0, recordsFiltered: total });
    home.ariaBusy = "false";
  }

  const grid = drawGrid(home, columns, CELLS, {
    ajax,
    serverSide,
    pageLength: Number(pageLength),
    searchDelay: 150,
    search: { search: (home.id === "lines" && here.searchParams.get("line")) || (here.searchParams.get("search") ?? "") },
    language: { emptyTable: empty, loadingRecords: "Loading…" },
    rowGroup: top && { dataSrc: "kind", startRender: (_, kind) => element("div", { className: "capital" }, causeOf(kind)) },
  });
  one(".dt-layout-row", home).append(download);
  one(".dt-paging nav", home).ariaLabel = `Pages of ${home.id}`;
  grids.set(home.id, grid);
}
