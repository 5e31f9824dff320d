// Fills the sections that the template laid out.

const data = JSON.parse(document.getElementById("data").textContent);
const details = new Map(data.details);
const homes = data.sections.map((_, i) => document.getElementById(`section-${i}`));

data.sections.forEach((section, i) => {
  const places = homes[i].querySelectorAll(".table");
  section.tables.forEach((table, t) => drawTable(places[t], table, details));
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
