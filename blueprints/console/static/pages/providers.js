// Providers, each with its part of the catalogue.

import { announce, get, post, put, remove } from "../session.js";
import { confirmDialog, formDialog, menu } from "../ui/dialog.js";
import { badge, button, empty, fill, h, iconButton } from "../ui/dom.js";
import { duration } from "../ui/format.js";
import { explain, toast } from "../ui/toast.js";
import { discover, editEntry, entryTable } from "./entries.js";
import { page, redrawing } from "./page.js";

export async function providersPage() {
  const [{ providers }, { models }] = await Promise.all([
    get("/api/llm/providers"),
    get("/api/llm/models"),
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
      ),
    ),
    !providers.length &&
      empty("plug", "No providers yet", "Add one, and pick its models from a list."),
  );
}

export const addProvider = () => edit();

function providerCard(provider, entries) {
  const path = `/api/llm/providers/${provider.id}`;
  const finding = h("p.finding", { role: "status" });

  async function test() {
    fill(finding, "Testing…");
    const { success, message, latencyMs } = await post(`${path}/test`).finally(() => fill(finding));
    fill(
      finding,
      success ? badge("Works", "good") : badge("Fails", "bad"),
      message,
      success && ` (${duration(latencyMs)})`,
    );
  }

  const warning = `“${provider.name}”, its key and its models will be removed. Conversations stay.`;
  const options = (event) =>
    menu(event, [
      ["edit", "Edit", () => edit(provider)],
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
        h("h2", provider.name, !provider.enabled && badge("Disabled", "bad")),
        h("small", provider.baseConfig.baseURL),
      ),
      h(
        "div.actions",
        button("Test", test),
        button("Discover models", () => discover(provider)),
        iconButton("more", "Provider options", options),
      ),
    ),
    finding,
    entries.length
      ? entryTable(provider, entries)
      : h("p.note", "No models yet. Discover them, or add one by name."),
  );
}

async function edit(provider) {
  const { vendors, dialects } = await get("/api/llm/vendors");
  const names = Object.fromEntries(vendors.map((vendor) => [vendor.provider, vendor.name]));
  const spoken = [["", "The vendor's own"], ...dialects.map((name) => [name, name])];
  formDialog({
    title: provider ? "Edit the provider" : "Add a provider",
    fields: [
      { name: "provider", label: "Vendor", half: true, options: Object.entries(names) },
      { name: "name", label: "Name", half: true, placeholder: "Optional" },
      {
        name: "apiKey",
        label: "API key",
        type: "password",
        placeholder: provider ? "Unchanged" : "",
        hint: "Stored encrypted. A local server may need none.",
      },
      {
        name: "baseURL",
        label: "Base URL",
        type: "url",
        placeholder: "The vendor's usual address",
      },
      { name: "dialect", label: "Dialect", half: true, options: spoken },
      {
        name: "seconds",
        label: "Longest silence, in seconds",
        half: true,
        type: "number",
        min: 1,
        step: "any",
        placeholder: "30",
      },
    ],
    values: provider && {
      ...provider,
      ...provider.baseConfig,
      seconds: provider.baseConfig.timeout / 1000,
    },
    action: provider ? "Save" : "Add",
    async submit({ provider: kind, name, seconds, ...config }) {
      const body = {
        provider: kind,
        name: name ?? names[kind],
        baseConfig: { ...config, timeout: seconds && Math.round(seconds * 1000) },
      };
      if (provider) await put(`/api/llm/providers/${provider.id}`, body);
      else offerModels((await post("/api/llm/providers", body)).provider);
      announce("redraw");
    },
  });
}

function offerModels(provider) {
  discover(provider).catch((error) => {
    toast(
      `Added, but its models could not be listed. ${explain(error)} Edit it, or add a model by name.`,
      "bad",
    );
    location.hash = "/providers";
  });
}
