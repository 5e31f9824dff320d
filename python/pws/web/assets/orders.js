// An order's lines: changing a draft, and receiving what was sent.

const opened = one("#order")?.dataset.order;
const orderPath = `/api/orders/${encodeURIComponent(opened)}`;
const rowOf = (control) => grids.get("lines").row(control.closest("tr"));
const versionOf = () => JSON.parse(one("#version").textContent);
const arrived = new Map();
// One after another, so that each starts from the quantity that the last one left.
let edits = Promise.resolve();

function unitsInput(label, value, more) {
  return element("input", { ariaLabel: label, value, inputMode: "numeric", pattern: "\\s*\\d{1,9}\\s*", autocomplete: "off", ...more });
}

function lineButton(act, text, row) {
  return element("button", { className: `link ${act}`, type: "button", ariaLabel: `${text}: ${row.item}` }, text);
}

Object.assign(CELLS, {
  order: (_, row) => {
    const current = row.order === opened ? { ariaCurrent: "true" } : {};
    const lines = row.status === "draft" ? counted(row.line_count, "line") : row.order;
    return together(
      link(location.pathname, { order: row.order, ...(here.searchParams.has("search") && { search: grids.get("orders").search() }) }, partner(row), current),
      small(lines, " ", row.held_count && row.status === "draft" ? badge(`${whole(row.held_count)} held`, "warn") : ""),
      row.status === "sent" && small(row.days_late ? badge(`${counted(row.days_late, "day")} late`, "bad") : `Due ${day(row.next_due)}`),
      !["draft", "sent"].includes(row.status) && small(`${row.status}, of ${day(row.order_date)}`),
    );
  },
  worth: (value, { minimum, status, kind, currency }) => {
    const text = value ? `${whole(value)} ${currency ?? ""}` : "–";
    if (!minimum || status !== "draft" || kind !== "purchase") return text;
    const className = value >= minimum ? "met" : "unmet";
    const bar = element("progress", { value: value ?? 0, max: minimum, className, ariaLabel: "Towards the minimum" });
    return together(text, bar, small(`min. ${whole(minimum)}`));
  },
  quantity: (quantity, row) =>
    unitsInput(`Quantity of ${row.item}`, quantity, { className: row.edited ? "units edited" : "units" }),
  actions: (_, row) => {
    if (row.held) return lineButton("release", `Release ${whole(row.advised)}`, row);
    const back = row.edited && row.advised !== row.quantity && small(lineButton("revert", `Back to ${whole(row.advised)}`, row));
    return together(row.quantity > 0 && lineButton("remove", "Remove", row), back);
  },
  note: (reason, { held, advised }) => {
    const [first, ...rest] = (advised === 0 ? "You added this line." : (reason ?? "")).split(/(?<=\.) /);
    const why = rest.length ? element("details", {}, element("summary", {}, first), rest.join(" ")) : first;
    return together(held && element("span", { className: "held" }, badge("Held", "warn"), " ", held), why);
  },
  arrived: (outstanding, row) => {
    if (!outstanding) return "–";
    const input = unitsInput(`Arrived of ${row.item}`, arrived.get(row.item) ?? "", { className: "arrival" });
    return element("span", { className: "row" }, input, lineButton("give-up", "Cancel", row));
  },
});

function describeEdit({ before, after }) {
  const moves = [["Value", "value", hundredths], ["Risk of running out", "risk", chance], ["Expected cost of holding and running out", "cost", hundredths]]
    .filter(([, key]) => before[key] != null && after[key] != null)
    .map(([label, key, format]) => `${label} ${format(before[key])} → ${format(after[key])}`);
  const name = after.description || before.description || after.item;
  return [element("strong", {}, `${name}: ${whole(before.quantity)} → ${whole(after.quantity)}`), moves.join(" · ")];
}

// Only this line is drawn again, so that neither the rows nor the keyboard's place move.
function showLine(line, isAllThatChanged) {
  const grid = grids.get("lines");
  const row = grid.row((_, shown) => shown.item === line.item);
  if (!isAllThatChanged || !row.any() || !("advised" in line)) return grid.ajax.reload(null, false);
  const hadFocus = row.node().contains(document.activeElement);
  row.data(line).child(element("div", {}, CELLS.note(line.reason, line)), "note").show();
  if (hadFocus) one("input", row.node()).select();
}

function editLine(item, quantity, expected) {
  edits = edits.then(async () => {
    const change = await call("PUT", `${orderPath}/lines`, { item, quantity, expected: expected() });
    const { before, after, version, issues } = change;
    const onclick = () => editLine(item, before.edited ? before.quantity : null, () => after.quantity);
    if (version !== versionOf()) issues.push({ message: "Someone else has changed this order too: look it over." });
    showLine(after, version === versionOf());
    await refreshTotals();
    say([...describeEdit(change), ...issues.map(({ message }) => message)], { buttons: [element("button", { onclick }, "Undo")] });
  }).catch((error) => {
    complain(error);
    grids.get("lines").ajax.reload(null, false);
    return refreshTotals().catch(() => {});
  }).then(() => grids.get("orders").ajax.reload(null, false));
}

function editRow(control, quantity) {
  const row = rowOf(control);
  const shown = row.data();
  const latest = () => (row.data()?.item === shown.item ? row.data() : shown).quantity;
  editLine(shown.item, quantity(shown), latest);
}

function unitsOf(input) {
  const valid = input.value.trim() !== "" && input.reportValidity();
  input.ariaInvalid = String(!valid);
  if (!valid) throw refusal("Type a whole number of units. Nothing was changed.");
  return Number(input.value);
}

on("change", "input.units", (input) => editRow(input, () => unitsOf(input)));
on("click", ".release", (button) => editRow(button, (row) => row.advised));
on("click", ".remove", (button) => editRow(button, () => 0));
on("click", ".revert", (button) => editRow(button, () => null));
on("input", ".arrival", (input) => {
  const { item } = rowOf(input).data();
  if (input.value.trim()) arrived.set(item, input.value.trim());
  else arrived.delete(item);
  one("#receive-all").textContent = arrived.size ? "Receive these, and the rest in full" : "Receive all";
});

on("keydown", "#lines td input", (input, event) => {
  const inputs = all("#lines td input");
  const step = { Enter: 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
  const next = step && inputs[inputs.indexOf(input) + step];
  if (next) {
    event.preventDefault();
    next.focus();
    next.select();
  }
});

on("click", ".give-up", async (button) => {
  const { item, outstanding } = rowOf(button).data();
  if (!confirm(`Give up the ${whole(outstanding)} outstanding of ${item}? Tell the supplier too.`)) return;
  await actOnOrder("cancel", { items: [item] });
  reload(`${item} is cancelled.`, address("/on-order", { order: opened }));
});

on("input", "#new-item", async (input) => {
  const { rows } = await call("GET", address("/api/lists/items", { search: input.value, limit: 12 }));
  input.list.replaceChildren(...rows.map(({ item, description }) => element("option", { value: item }, description ?? "")));
});

ACTS.add = (form) => {
  const { item, quantity } = valuesOf(form);
  editLine(item, Number(quantity), () => 0);
  form.reset();
};

const actOnOrder = (act, body) => call("POST", `${orderPath}/${act}`, { ...body, version: versionOf() });
ACTS.cancel = () => actOnOrder("cancel");

function sendOrder(act, form) {
  const held = one("#held")?.textContent;
  if (held && !confirm(`This order goes without its ${held}. Send it all the same?`)) throw refusal("Nothing was sent.");
  return actOnOrder(act, valuesOf(form));
}

function showPushed(orders) {
  const said = ({ order, odoo_order, outcome, note }) => `${order} ${outcome === "made" ? "is now" : "was already"} ${odoo_order} in Odoo. ${note ?? ""}`;
  reload(orders.map(said).join("\n") || "There was no draft to push.", "/");
}

ACTS.send = (form) => sendOrder("send", form);
ACTS.push = async (form) => showPushed(await sendOrder("push", form));
ACTS.pushAll = async () => showPushed(await call("POST", "/api/push"));

ACTS.receive = (form, button) => {
  const rest = button.id === "receive-all";
  if (!arrived.size && !rest) throw refusal("First type what has arrived, beside each line.");
  return actOnOrder("receive", { ...valuesOf(form), rest, quantities: arrived.size ? Object.fromEntries(arrived) : null });
};
