// Providers, each with its part of the catalogue.

import { get, post } from "../session.js";
import { menuButton } from "../ui/dialog.js";
import { badge, button, empty, fill, h } from "../ui/dom.js";
import { duration } from "../ui/format.js";
import { discover, editEntry, entryTable } from "./entries.js";
import { healthReport, stateBadge } from "./health.js";
import { changing, confirmDelete, newButton, page, titledCard } from "./page.js";
import { editProvider } from "./provider-form.js";

async function healthById() {
  const { providers } = await get("/api/llm/providers/health");
  return new Map(providers.map((health) => [health.id, health]));
}

export async function providersPage() {
  const [{ providers }, { models }, health] = await Promise.all([
    get("/api/llm/providers"),
    get("/api/llm/models"),
    healthById(),
  ]);
  const card = (provider) => {
    const entries = models.filter(({ providerId }) => providerId === provider.id);
    return providerCard(provider, entries, health.get(provider.id));
  };
  const text = "Entries that share a name or an alias stand in for each other, in order.";
  return page(
    "providers",
    { text, action: newButton("Add a provider", editProvider) },
    providers.length
      ? providers.map(card)
      : empty("plug", "No providers yet", "Add one, and pick its models from a list."),
  );
}

function providerCard(provider, entries, health) {
  const path = `/api/llm/providers/${provider.id}`;
  const finding = h("p.finding", { role: "status" });
  const state = h("span.state", stateBadge(health));
  const report = h("dl.health", healthReport(health));

  async function refreshHealth() {
    const now = (await healthById()).get(provider.id);
    fill(state, stateBadge(now));
    fill(report, healthReport(now));
  }

  async function test() {
    fill(finding, "Testing…");
    const { success, message, latencyMs } = await post(`${path}/test`).finally(() => fill(finding));
    if (success) fill(finding, badge("Works", "good"), message, ` (${duration(latencyMs)})`);
    else fill(finding, badge("Fails", "bad"), message);
    await refreshHealth();
  }

  const { name, enabled, baseConfig } = provider;
  const warning = `“${name}”, its key and its models will be removed. Conversations stay.`;
  const actions = [
    button("Test", test),
    button("Discover models", () => discover(provider).finally(refreshHealth)),
    menuButton("Provider options", () => [
      ["edit", "Edit", () => editProvider(provider)],
      ["plus", "Add a model by name", () => editEntry(provider)],
      ["plug", enabled ? "Disable" : "Enable", changing(path, { enabled: !enabled })],
      ["trash", "Delete", () => confirmDelete(path, "Delete the provider?", warning)],
    ]),
  ];
  return titledCard(
    {
      name,
      state: enabled ? state : badge("Disabled", "bad"),
      address: baseConfig.baseURL,
      actions,
    },
    finding,
    report,
    entries.length
      ? entryTable(provider, entries)
      : h("p.note", "No models yet. Discover them, or add one by name."),
  );
}
