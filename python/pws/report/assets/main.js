// Fills the sections that the template laid out.

const data = JSON.parse(document.getElementById("data").textContent);
const details = new Map(data.details);
const homes = data.sections.map((_, i) => document.getElementById(`section-${i}`));

function drawTable(home, table) {
  const itemLink = (name) => {
    const onclick = () => showItem(name, details.get(name));
    return details.has(name) ? element("button", { className: "link", onclick }, name) : name;
  };
  const columns = table.columns.map(([title, kind], key) => ({ title, kind, key }));
  const long = table.total !== null && (table.total > PAGE_ROWS || !table.wide);
  const grid = drawGrid(home, columns, { item: itemLink }, {
    data: table.rows,
    order: table.sort === null ? [] : [[table.sort, "desc"]],
    paging: long,
    searching: long,
    info: long,
  });
  // Paper has no button for the next page.
  if (table.wide) addEventListener("beforeprint", () => grid.page.len(-1).draw());
}

data.sections.forEach((section, i) => {
  const places = homes[i].querySelectorAll(".table");
  section.tables.forEach((table, t) => drawTable(places[t], table));
});
// After the tables, which may bring a scroll bar and so narrow the page.
data.sections.forEach((section, i) => drawCharts(homes[i].querySelector(".charts"), section.charts));

document.getElementById("item").addEventListener("click", (event) => {
  const box = event.currentTarget.getBoundingClientRect();
  const inside =
    event.clientX >= box.left && event.clientX <= box.right &&
    event.clientY >= box.top && event.clientY <= box.bottom;
  if (event.target === event.currentTarget && !inside) event.currentTarget.close();
});
