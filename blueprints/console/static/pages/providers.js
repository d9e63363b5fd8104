// Providers, each with its part of the catalogue.

import { get, post, put, remove } from "../session.js";
import { confirmDialog, menu } from "../ui/dialog.js";
import { badge, button, empty, fill, h, iconButton } from "../ui/dom.js";
import { duration } from "../ui/format.js";
import { discover, editEntry, entryTable } from "./entries.js";
import { healthReport, stateBadge } from "./health.js";
import { page, redrawing } from "./page.js";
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
  return page(
    "providers",
    {
      text: "Entries that share a name or an alias stand in for each other, in order.",
      action: button("Add a provider", addProvider, "primary", "plus"),
    },
    providers.map((provider) =>
      providerCard(
        provider,
        models.filter(({ providerId }) => providerId === provider.id),
        health.get(provider.id),
      ),
    ),
    !providers.length &&
      empty("plug", "No providers yet", "Add one, and pick its models from a list."),
  );
}

export const addProvider = () => editProvider();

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
    fill(
      finding,
      success ? badge("Works", "good") : badge("Fails", "bad"),
      message,
      success && ` (${duration(latencyMs)})`,
    );
    await refreshHealth();
  }

  const warning = `“${provider.name}”, its key and its models will be removed. Conversations stay.`;
  const options = (event) =>
    menu(event, [
      ["edit", "Edit", () => editProvider(provider)],
      ["plus", "Add a model by name", () => editEntry(provider)],
      [
        "plug",
        provider.enabled ? "Disable" : "Enable",
        redrawing(() => put(path, { enabled: !provider.enabled })),
      ],
      [
        "trash",
        "Delete",
        () =>
          confirmDialog(
            "Delete the provider?",
            warning,
            "Delete",
            redrawing(() => remove(path)),
          ),
      ],
    ]);
  return h(
    "section.card.provider",
    { "aria-label": provider.name },
    h(
      "header",
      h(
        "div",
        h("h2", provider.name, provider.enabled ? state : badge("Disabled", "bad")),
        h("small", provider.baseConfig.baseURL),
      ),
      h(
        "div.actions",
        button("Test", test),
        button("Discover models", () => discover(provider).finally(refreshHealth)),
        iconButton("more", "Provider options", options),
      ),
    ),
    finding,
    report,
    entries.length
      ? entryTable(provider, entries)
      : h("p.note", "No models yet. Discover them, or add one by name."),
  );
}
