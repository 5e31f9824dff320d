// Tables that sort, search and turn pages, by DataTables.

const PAGE_ROWS = 20;
const DataTable = window.$.fn.dataTable;

// A column has a `key` into its rows, a `title` and a `kind`. `cells` may give a kind's content
// from the value and its row. A column of the kind "note" stands under its row.
function drawGrid(home, columns, cells, options) {
  const note = columns.find(({ kind }) => kind === "note");
  const shown = columns.filter((column) => column !== note);
  const content = (kind, value, row) =>
    cells[kind]?.(value, row) ?? (value === null ? "–" : (FORMATS[kind] ?? String)(value));
  // DataTables takes a string for markup, so it is given elements, and escaped text to search.
  const render = (kind) => ({
    display: (value, _, row) => element("span", {}, content(kind, value, row)),
    filter: (value) => (typeof value === "string" ? DataTable.util.escapeHtml(value) : ""),
  });
  const heads = shown.map(({ title }) => element("th", { scope: "col" }, title));
  const table = element("table", {}, element("thead", {}, element("tr", {}, ...heads)));
  home.append(table);
  const grid = new DataTable(table, {
    columns: shown.map(({ key, kind, fixed, numeric = kind in FORMATS }) => ({
      data: key,
      defaultContent: null,
      render: render(kind),
      type: numeric ? "num" : "string",
      className: numeric ? `${kind} number` : kind,
      orderable: !fixed,
      orderSequence: numeric ? ["desc", "asc", ""] : ["asc", "desc", ""],
    })),
    rowCallback(line, row) {
      const text = note && content(note.kind, row[note.key] ?? "", row);
      if (text) this.api().row(line).child(element("div", {}, text), "note").show();
    },
    order: [],
    pageLength: PAGE_ROWS,
    autoWidth: false,
    layout: { topStart: "search", topEnd: null, bottomStart: "info", bottomEnd: { paging: { buttons: 5, firstLast: false } } },
    ...options,
    language: {
      search: "",
      searchPlaceholder: "Search",
      info: "_START_ to _END_ of _TOTAL_",
      infoEmpty: "",
      infoFiltered: "",
      zeroRecords: "Nothing matches. Try fewer words.",
      ...options.language,
    },
  });
  home.querySelector(".dt-search input")?.setAttribute("aria-label", "Search this list");
  table.parentNode.tabIndex = 0; // It scrolls sideways on a narrow screen.
  return grid;
}
