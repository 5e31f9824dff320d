// What the other pages do: uploads and runs, the set-up, what-ifs, notes and the service target.

const pageData = (id) => JSON.parse(one(`#${id}`)?.textContent ?? "null");
const causes = new Map(pageData("causes"));
const causeOf = (kind) => causes.get(kind) ?? kind.replaceAll("_", " ");

on("change", ".drop input", async (input) => {
  const { kind, source, most } = input.dataset;
  const state = one("output", input.parentNode);
  state.value = "Uploading…";
  try {
    for (const file of input.files) {
      if (file.size > most) throw refusal(`${file.name} is past the limit of ${most >> 20} MiB. Zip it, or export it in parts.`);
      const ending = file.name.split(".").pop().toLowerCase();
      await call("PUT", address(`/api/exports/${kind}`, { ending, source }), file);
    }
    state.value = `✓ ${[...input.files].map(({ name }) => name).join(", ")}`;
    if (input.closest("#first")) await showUploads();
  } catch (error) {
    state.value = "Not uploaded. Choose another file.";
    showIssues(one(".issues", input.form), issuesOf(error));
  }
  input.value = "";
});

async function followRun(form) {
  const [bar, step] = [one("progress", form), one(".step", form)];
  bar.hidden = false;
  let run;
  while ((run = await call("GET", "/api/run")).state === "running") {
    step.textContent = `${run.step}…`;
    if (run.share === null) bar.removeAttribute("value");
    else bar.value = run.share;
    await pause(0.3);
  }
  bar.hidden = true;
  step.textContent = run.state === "trial" ? "That was only a trial, so the orders are as they were." : "";
  if (run.state !== "done") throw run;
  reload("The run is done, and the drafts are ready.", "/");
}

ACTS.run = async (form) => {
  await call("POST", "/api/run", valuesOf(form));
  await followRun(form);
};

function chosenColumns() {
  const columns = {};
  for (const { dataset, value } of all("[data-column]")) {
    if (value) columns[dataset.kind] = { ...columns[dataset.kind], [dataset.column]: value };
  }
  return columns;
}

const setupValues = (trial) => ({ ...valuesOf(one("#first")), columns: chosenColumns(), trial });
ACTS.match = () => call("PATCH", "/api/settings", { columns: chosenColumns() });

async function showUploads() {
  const columns = chosenColumns();
  await refreshTotals();
  for (const choice of all("[data-column]")) choice.value = columns[choice.dataset.kind]?.[choice.dataset.column] ?? "";
  return checkExports();
}

async function checkExports() {
  const [facts, home] = [one("#recognised"), one("#first .issues")];
  if (!one("#columns [data-kind=orders]")) return;
  facts.replaceChildren(element("dt", {}, "Reading…"), element("dd"));
  const asked = (facts.asked = Symbol());
  const found = await call("POST", "/api/setup", setupValues(true)).catch((error) => ({ issues: issuesOf(error) }));
  if (asked !== facts.asked) return;
  const pairs = Object.entries(found.facts ?? {});
  facts.replaceChildren(...pairs.flatMap(([label, fact]) => [element("dt", {}, label), element("dd", {}, fact)]));
  showIssues(home, found.issues.filter(({ severity }) => severity !== "note"));
  for (const choice of all("[data-column]")) {
    const { kind, column } = choice.dataset;
    choice.ariaInvalid = !found.facts && found.issues.some((issue) => issue.table === kind && issue.column === column);
    choice.closest("details").open ||= !found.facts && found.issues.some(({ table }) => table === kind);
  }
}

on("change", "#first :is([data-column], .reading)", checkExports);
on("click", "[data-remove]", (button) => call("DELETE", `/api/exports/${button.dataset.remove}`).then(() => reload("Removed.")));

ACTS.setUp = async (form) => {
  const { date } = await call("POST", "/api/setup", setupValues(false));
  await call("POST", "/api/run", { date });
  // The shop is there now, and Today has the means to put a failed run right.
  await followRun(form).catch((run) => reload(issuesOf(run).map(({ message }) => message).join(" "), "/"));
};

on("change", "#terms", async (form) => {
  one(".issues", form).replaceChildren();
  if (!form.checkValidity()) return;
  try {
    const { before, after } = await call("POST", "/api/items/advice", termsOf(form));
    for (const row of all("#effect [data-key]")) {
      [before, after].forEach((advice, i) => (row.cells[i + 1].textContent = advice ? whole(advice[row.dataset.key]) : "–"));
    }
    one("#effect").hidden = false;
  } catch (error) {
    showIssues(one(".issues", form), issuesOf(error));
  }
});

function termsOf(form) {
  const terms = valuesOf(form);
  if (terms.lift == null) delete terms.lift;
  return { ...terms, until: terms.lift && form.elements.until.value };
}

ACTS.buy = async (form) => {
  const { item } = valuesOf(form);
  const { order } = await call("POST", "/api/drafts", { item });
  reload(`Type the quantity of ${item}. Clear the search to see the whole order.`, address("/", { order, line: item }));
};

ACTS.saveTerms = (form) => call("PATCH", "/api/items", termsOf(form));

// What answers each cause, and on which page. The others are put right on the item's own.
const REMEDIES = {
  run_out: ["See how to cover it"],
  below_minimum: ["Buy all the same"],
  overdue: ["Chase or cancel", "/on-order"],
  unrecorded_receipt: ["Record the receipt", "/on-order"],
  not_on_order: ["Send or cancel", "/"],
  unsellable: ["Cut the line", "/"],
};
const REMEDIES_ON_ORDER = { run_out: ["Hurry a delivery", "/on-order"], excess: ["Put off an order", "/on-order"] };

Object.assign(CELLS, {
  stake: (stake) => (stake ? whole(stake) : "–"),
  problem: (message, { note, snoozed_until }) =>
    together(message, note && small(badge("Note"), " ", note), snoozed_until && small(`Snoozed until ${day(snoozed_until)}.`)),
  remedy: (_, row) => {
    const [remedy, page] = (row.on_order && REMEDIES_ON_ORDER[row.kind]) || REMEDIES[row.kind] || ["See the item"];
    const act = (name, text) => element("button", { className: name, ariaLabel: `${text}: ${row.item}` }, text);
    const [path, query] = page ? [page, { search: row.item }] : ["/item", { item: row.item }];
    const open = row.item ? link(path, query, remedy) : link("/setup", {}, "Check the exports");
    return element("span", { className: "row" }, open, act("snooze", row.snoozed_until ? "Wake" : "Snooze"), act("annotate", "Note"));
  },
});

async function saveNote({ item, kind, note }, snooze_days) {
  await call("PUT", "/api/notes", { item, kind, note, snooze_days });
  grids.get("attention").ajax.reload(null, false);
}

let noted;
const problemOf = (button) => grids.get("attention").row(button.closest("tr")).data();

on("click", ".snooze", async (button) => {
  const row = problemOf(button);
  await saveNote(row, row.snoozed_until ? 0 : 7);
  const undo = element("button", { onclick: () => saveNote(row, row.snoozed_until ? 7 : 0).then(() => say("Undone."), complain) }, "Undo");
  say(`${row.description || row.item} is ${row.snoozed_until ? "back on the list" : "snoozed for a week"}.`, { buttons: [undo] });
});
on("click", ".annotate", (button) => {
  noted = problemOf(button);
  one("#note textarea").value = noted.note ?? "";
  one("#note select").value = noted.snoozed_until ? 7 : 0;
  one("#note").showModal();
});
ACTS.note = async (form) => {
  const { note, snooze_days } = valuesOf(form);
  await saveNote({ ...noted, note }, snooze_days);
  one("#note").close();
};

// The stock for another target is read off the curve that the run stored.
function showTarget() {
  const { curve, expected, show } = pageData("service");
  const logit = (share) => Math.log(share / (1 - share));
  const stockAt = (service) => {
    const next = Math.max(curve.findIndex(([reached]) => reached >= Math.min(service, curve.at(-1)[0])), 1);
    const [[x0, y0], [x1, y1]] = [curve[next - 1], curve[next]];
    const part = (logit(service) - logit(x0)) / (logit(x1) - logit(x0) || 1);
    return y0 + (y1 - y0) * Math.min(Math.max(part, 0), 1);
  };
  const { min, max } = one("#target");
  const targets = Array.from({ length: 101 }, (_, step) => (Number(min) + ((max - min) * step) / 100) / 100);
  const target = one("#target").value / 100;
  const change = stockAt(target) - stockAt(expected);
  one("#target-shown").value = percent(target);
  one("#target-stock").textContent = whole(stockAt(target));
  one("#target-cash").textContent = Math.abs(change) < 0.5 ? "No change" : `${whole(Math.abs(change))} ${change > 0 ? "more" : "freed"}, once`;
  const series = [
    { name: "Stock", x: targets, y: targets.map(stockAt).map(Math.round), style: "line" },
    { name: "Target", x: [target], y: [Math.round(stockAt(target))], style: "point" },
  ];
  drawChart(one("#curve"), { series, x_kind: "percent", x_title: "", y_title: "" });
  const [months] = pageData("charts");
  const x = months.series[0]?.x.slice(Number(show) || 0).slice(0, 1) ?? [];
  if (x.length && Math.abs(change) >= 0.5) months.series.push({ name: "New target", x, y: [Math.round(change)], style: "stack" });
  if (one(".charts .plot")) drawChart(one(".charts .plot"), months);
  else drawCharts(one(".charts"), [months]);
}

on("input", "#target", showTarget);

all("[data-list]").forEach(drawList);
if (one("#curve")) showTarget();
else if (one("#charts")) drawCharts(one(".charts"), pageData("charts"));
if (one("#first")) checkExports();
