// Tables that sort by any column. Long ones can be searched, and show a page at a time.

const PAGE_ROWS = 20;
const collator = new Intl.Collator("en", { numeric: true });

function sorted(rows, column, falling) {
  const sign = falling ? -1 : 1;
  return [...rows].sort(({ [column]: a }, { [column]: b }) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
  });
}

function cell(value, kind, details) {
  const text = value === null ? "–" : FORMATS[kind](value);
  const properties = { className: kind, ...(typeof value === "string" && { title: text }) };
  if (kind !== "item" || !details.has(value)) return element("td", properties, text);
  const open = () => showItem(value, details.get(value));
  return element("td", properties, element("button", { className: "link", onclick: open }, text));
}

// A note stands under its row, where it has room even on a phone.
function lines(row, columns, details) {
  const cells = columns.map(([, kind], c) => cell(row[c], kind, details));
  const note = row[columns.length];
  if (!note) return [element("tr", {}, ...cells)];
  const under = element("td", { className: "note", colSpan: columns.length }, element("div", {}, note));
  return [element("tr", { className: "noted" }, ...cells), element("tr", {}, under)];
}

function drawTable(home, table, details) {
  const long = table.total !== null && (table.total > PAGE_ROWS || !table.wide);
  const columns = table.columns.filter(([, kind]) => kind !== "note");
  const view = { column: table.sort, falling: true, words: "", limit: long ? PAGE_ROWS : Infinity };
  const change = (changes) => {
    Object.assign(view, changes);
    refresh();
  };

  const heads = columns.map(([name, kind], column) => {
    const numeric = FORMATS[kind] !== String;
    const onclick = () => change({ column, falling: view.column === column ? !view.falling : numeric });
    return element("th", { className: kind, scope: "col" }, element("button", { onclick }, name));
  });
  const body = element("tbody");
  const count = element("span", { role: "status" });
  const more = element("button", { className: "more" }, "Show more");
  more.onclick = () => change({ limit: view.limit + 5 * PAGE_ROWS });
  const search = element("input", { type: "search", placeholder: "Search", ariaLabel: "Search" });
  search.oninput = () => change({ words: search.value.trim().toLowerCase(), limit: PAGE_ROWS });

  function refresh() {
    const matches = (value) => typeof value === "string" && value.toLowerCase().includes(view.words);
    let rows = view.words ? table.rows.filter((row) => row.some(matches)) : table.rows;
    if (view.column !== null) rows = sorted(rows, view.column, view.falling);
    const shown = rows.slice(0, view.limit);
    body.replaceChildren(...shown.flatMap((row) => lines(row, columns, details)));
    heads.forEach((head) => head.removeAttribute("aria-sort"));
    heads[view.column]?.setAttribute("aria-sort", view.falling ? "descending" : "ascending");
    count.textContent = rows.length ? `${whole(shown.length)} of ${whole(rows.length)} shown` : "No match";
    more.hidden = shown.length === rows.length;
  }

  // Paper has no button for more.
  if (table.wide) addEventListener("beforeprint", () => change({ limit: Infinity }));
  refresh();
  const grid = element("table", {}, element("thead", {}, element("tr", {}, ...heads)), body);
  if (long) home.append(element("div", { className: "tools" }, search, count));
  home.append(element("div", { className: "scroll" }, grid), more);
}
