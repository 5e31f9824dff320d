// Calls to the API, the forms that make them, and the messages that answer.

const one = (selector, root = document) => root.querySelector(selector);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const pause = (seconds) => new Promise((wake) => setTimeout(wake, 1000 * seconds));
const address = (path, query) => `${path}?${new URLSearchParams(query)}`;

function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const target = event.target.closest?.(selector);
    if (target) Promise.resolve(handle(target, event)).catch(complain);
  });
}

function say(lines, { failed = false, buttons = [] } = {}) {
  const close = element("button", { onclick: () => one("#toast").replaceChildren() }, "Close");
  const text = element("div", {}, ...[lines].flat().map((line) => element("p", {}, line)));
  one("#toast").replaceChildren(element("div", { className: failed ? "failed" : "" }, text, ...buttons, close));
}

const refusal = (message) => ({ issues: [{ message }] });
const issuesOf = (error) => error.issues ?? [{ message: "The workbench does not answer. Start pws serve again, and open the address that it prints." }];

function complain(error) {
  if (!error.issues) console.error(error);
  say(issuesOf(error).map(({ message }) => message), { failed: true });
}

function showIssues(home, issues) {
  home.replaceChildren(...issues.map(({ message, severity }) => element("p", { className: severity }, message)));
}

// A run keeps other writers out, so a change waits for it and is not lost.
let waiting = 0;
addEventListener("beforeunload", (event) => waiting && event.preventDefault());

async function call(method, url, body) {
  const isJson = body && !(body instanceof Blob);
  const request = { method, body: isJson ? JSON.stringify(body) : body };
  const response = await fetch(url, { ...request, headers: isJson ? { "Content-Type": "application/json" } : {} });
  if (response.ok) return response.json();
  if (response.status !== 503) throw await response.json();
  say("A run is at work. Keep this page open: your change is saved as soon as it ends.");
  waiting += 1;
  await pause(1);
  return call(method, url, body).finally(() => (waiting -= 1));
}

// With `data-changes`, only what differs from the page as it came.
function valuesOf(form) {
  const values = {};
  for (const field of all("[name]:not(button)", form)) {
    const was = field.options ? (one("[selected]", field) ?? field.options[0]).value : field.defaultValue;
    if ("changes" in form.dataset && field.type !== "hidden" && field.value === was) continue;
    let value = field.type === "checkbox" ? field.checked : field.value || null;
    if (value !== null && "json" in field.dataset) value = JSON.parse(value);
    if (value !== null && "percent" in field.dataset) value = Number(field.dataset.percent) + value / 100;
    values[field.name] = typeof value === "number" ? Number(value.toFixed(6)) : value;
  }
  return values;
}

function reload(message, url = location.pathname + location.search) {
  sessionStorage.said = message;
  location.assign(url);
}

// A form's `data-act` is one of these, or else the method and path that take its values.
const ACTS = {};

on("submit", "form[data-act]", async (form, event) => {
  event.preventDefault();
  const { act, ask, done, then } = { ...form.dataset, ...event.submitter?.dataset };
  if (form.ariaBusy === "true" || (ask && !confirm(ask))) return;
  const home = one(".issues", form);
  form.ariaBusy = "true";
  home?.replaceChildren();
  try {
    await edits; // A quantity that was typed just before must count.
    await (ACTS[act] ? ACTS[act](form, event.submitter) : call(...act.split(" "), valuesOf(form)));
    if (done) reload(done, then);
  } catch (error) {
    if (!home) throw error;
    showIssues(home, issuesOf(error));
  } finally {
    form.ariaBusy = "false";
  }
});

on("click", "[data-open]", (button) => one(button.dataset.open).showModal());
on("click", "[data-close]", (button) => button.closest("dialog").close());

// Brings the page's totals up to date, and leaves alone what is being typed.
async function refreshTotals() {
  const fresh = new DOMParser().parseFromString(await (await fetch(location.href)).text(), "text/html");
  for (const part of all("[data-live]")) part.replaceChildren(...(fresh.getElementById(part.id)?.childNodes ?? []));
}

if (sessionStorage.said) say(sessionStorage.said.split("\n"));
delete sessionStorage.said;
const here = new URL(location);
here.searchParams.delete("token"); // The cookie has it now, and the history need not.
history.replaceState(null, "", here);
