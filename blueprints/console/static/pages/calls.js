// The call log: why a request failed, and what it cost.

import { get, session } from "../session.js";
import { dialog, labelled } from "../ui/dialog.js";
import { badge, button, copyButton, empty, fill, h } from "../ui/dom.js";
import * as field from "../ui/fields.js";
import { count, duration, instant, money, plural } from "../ui/format.js";
import { explain } from "../ui/toast.js";
import { named, page, table, tableCard, terms } from "./page.js";

const TONES = { succeeded: "good", failed: "bad", refused: "warn" };
const STATUSES = {
  "": "Any",
  succeeded: "Succeeded",
  failed: "Failed",
  refused: "Refused",
  cancelled: "Cancelled",
};
const MORE_FILTERS = [
  field.text("model", "Model"),
  field.text("provider", "Provider"),
  field.text("error_code", "Error code"),
  field.text("user_id", "User id"),
  field.text("project_id", "Project id"),
  field.text("since", "From", { type: "datetime-local" }),
  field.text("until", "Until", { type: "datetime-local" }),
];

export const callsAddress = (filters) => `#/calls/${new URLSearchParams(filters)}`;

export async function callsPage(address, signal) {
  const results = h("div.results");
  let latest;

  async function show(filters) {
    latest = filters;
    const content = await listing(filters).catch((error) =>
      empty("alert", "The calls could not be loaded", explain(error)),
    );
    if (latest === filters) fill(results, content);
  }

  const given = Object.fromEntries(new URLSearchParams(address));
  const form = filterForm(given, (filters) => {
    if (signal.aborted) return;
    history.replaceState(null, "", callsAddress(filters));
    show(filters);
  });
  await show(given);
  const whose = session.user.admin ? "Everyone's" : "Your";
  const text = `${whose} requests for a model, refused and failed ones too. No content is kept here.`;
  const view = page("calls", { text }, form, results);
  // So that an id can be pasted at once. On a phone, the keyboard would cover the list.
  if (matchMedia("(pointer: fine)").matches) {
    view.querySelector("[data-focus]").removeAttribute("data-focus");
    form.elements.find.toggleAttribute("data-focus");
  }
  return view;
}

function filterForm(values, onChange) {
  const input = (one) => labelled({ maxLength: 255, ...one }, values[one.name]);
  let timer;
  const changed = () => {
    clearTimeout(timer);
    const entries = [...new FormData(form)].map(([name, value]) => [name, value.trim()]);
    onChange(Object.fromEntries(entries.filter(([, value]) => value)));
  };
  const form = h(
    "form.filters",
    { role: "search" },
    input(field.text("find", "Request id or run id", { type: "search", spellcheck: false })),
    labelled(field.select("status", "Status", STATUSES), values.status),
    h("button.button", "Refresh"),
    h(
      "details",
      { open: MORE_FILTERS.some(({ name }) => values[name]) },
      h("summary", "More filters"),
      h("div", MORE_FILTERS.map(input)),
    ),
  );
  form.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(changed, 200);
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    changed();
  };
  return form;
}

async function listing({ find, since, until, ...filters }) {
  const utc = (local) => local && new Date(local).toISOString();
  let query = { ...filters, since: utc(since), until: utc(until), request_id: find, limit: 50 };
  let found = await get("/v1/calls", query);
  if (find && !found.items.length) {
    query = { ...query, request_id: null, run_id: find };
    found = await get("/v1/calls", query);
  }
  if (find && found.items.length === 1)
    return h("section.card.call-details", details(found.items[0]));
  if (found.items.length) return pagedTable(query, found);
  return find || since || until || Object.keys(filters).length
    ? empty("search", "No such call", "A call shows here once it has ended. Old ones are deleted.")
    : empty("info", "No calls yet", "Send a message or call the API, and it will show here.");
}

function pagedTable(query, { items, next_cursor: cursor }) {
  const list = table(COLUMNS, items);
  const more = button("Show more", showMore, "quiet");
  async function showMore() {
    const next = await get("/v1/calls", { ...query, cursor });
    list.tBodies[0].append(...table(COLUMNS, next.items).tBodies[0].rows);
    if (!(cursor = next.next_cursor)) more.remove();
  }
  return [h("div.card", list), cursor && more];
}

const modelOf = (call) => call.model ?? "No model";
const status = (call) => badge(call.status, TONES[call.status]);
const userOf = (call) => call.user_name ?? (call.user_id ? "No name" : "Unknown");
const tokens = (call) =>
  call.attempts.length ? `${count(call.prompt_tokens)} / ${count(call.completion_tokens)}` : "–";

const COLUMNS = {
  Call: (call) => [
    h(
      "button.opener",
      { onclick: () => dialog("Call", h("div.call-details", details(call)), "roomy") },
      h("strong", { dir: "auto" }, modelOf(call)),
    ),
    h("small.clamp", call.error ?? call.provider),
  ],
  Status: (call) => [
    status(call),
    call.omitted > 0 && h("small", `and ${count(call.omitted)} more`),
  ],
  Caller: (call) => [
    h("span.clamp", { dir: "auto" }, userOf(call)),
    call.project_name && h("small.clamp", { dir: "auto" }, call.project_name),
  ],
  Tokens: tokens,
  Cost: (call) => money(call.cost_usd),
  Took: (call) => duration(call.latency_ms),
  Started: (call) => instant(call.created_at),
};

const ATTEMPTS = {
  Attempt: ({ model, provider, error, vendor_request_id: id }) => [
    named(`${model} at ${provider}`),
    error && h("small", error),
    id && h("small", `The vendor's request id: ${id}`),
  ],
  Result: ({ error_code: code }) => (code ? badge(code, "bad") : badge("complete", "good")),
  "First output": (attempt) => duration(attempt.first_output_ms),
  Took: (attempt) => duration(attempt.duration_ms),
};

function details(call) {
  const filter = (name, label = call[name]) =>
    call[name] && h("a", { href: callsAddress({ [name]: call[name] }), dir: "auto" }, label);
  const id = (value, name) =>
    value && [h("code", value), copyButton(() => value, `Copy the ${name}`)];
  const facts = {
    Started: instant(call.created_at),
    Purpose: call.purpose,
    User: filter("user_id", userOf(call)) ?? userOf(call),
    Project: filter("project_id", call.project_name ?? "Deleted"),
    Provider: filter("provider"),
    "Tokens in / out": call.attempts.length > 0 && tokens(call),
    "Of those, cached": call.cached_tokens > 0 && count(call.cached_tokens),
    Cost: call.cost_usd != null && money(call.cost_usd),
    "First token": call.first_token_ms != null && duration(call.first_token_ms),
    Took: duration(call.latency_ms),
    "Request id": id(call.request_id, "request id"),
    "Run id": id(call.run_id, "run id"),
  };
  const isOwn = call.stored && call.user_id === session.user.id;
  return [
    h("h3", h("span", { dir: "auto" }, modelOf(call)), status(call)),
    call.error_code &&
      h(
        "div.cause",
        h("p", call.error),
        h("small", filter("error_code"), ` · HTTP ${call.error_status}`),
      ),
    call.omitted > 0 &&
      h("p.muted", `A flood left ${plural(call.omitted, "later refusal")} like it without a row.`),
    h("dl", terms(facts)),
    tableCard(ATTEMPTS, call.attempts),
    isOwn && h("a.button", { href: `#/run/${call.run_id}` }, "Open the run"),
  ];
}
