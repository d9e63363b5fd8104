// Catalogue entries: one model at one provider.

import { get, post, put, remove } from "../session.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { badge } from "../ui/dom.js";
import { count, money } from "../ui/format.js";
import { toast } from "../ui/toast.js";
import { named, redrawing, table } from "./page.js";

const TYPES = {
  nlp: "Chat",
  embedding: "Embedding",
  rerank: "Rerank",
  image: "Image",
  audio: "Audio",
};

const listOf = (provider) => `/api/llm/providers/${provider.id}/models`;

export function entryTable(provider, entries) {
  const columns = {
    Model: ({ modelKey, modelConfig, isDefault, enabled }) =>
      named(
        [modelKey, isDefault && badge("Default", "good"), !enabled && badge("Disabled", "bad")],
        (modelConfig.aliases?.length && `Also: ${modelConfig.aliases.join(", ")}`) || null,
      ),
    Type: (entry) => TYPES[entry.modelType],
    Context: (entry) => count(entry.modelConfig.context),
    "Price in / out": ({ modelConfig: { price } }) =>
      price ? `${money(price.input)} / ${money(price.output)}` : "List price, if known",
  };
  return table(columns, entries, (entry) => {
    const path = `${listOf(provider)}/${entry.id}`;
    return [
      ["edit", "Edit", () => editEntry(provider, entry)],
      !entry.isDefault && [
        "check",
        "Make it the default",
        redrawing(() => put(path, { isDefault: true })),
      ],
      [
        "plug",
        entry.enabled ? "Disable" : "Enable",
        redrawing(() => put(path, { enabled: !entry.enabled })),
      ],
      [
        "trash",
        "Delete",
        () =>
          confirmDialog(
            "Delete the model?",
            `Requests for ${entry.modelKey} will no longer go here.`,
            "Delete",
            redrawing(() => remove(path)),
          ),
      ],
    ];
  });
}

export function editEntry(provider, entry) {
  const number = { type: "number", half: true, min: 0 };
  const price = { ...number, step: "any", placeholder: "The list price, if known" };
  const config = entry?.modelConfig ?? {};
  formDialog({
    title: entry ? "Edit the model" : "Add a model",
    fields: [
      { name: "modelKey", label: "The vendor's name for it", required: true, half: true },
      { name: "modelType", label: "Type", half: true, options: Object.entries(TYPES) },
      { name: "aliases", label: "Aliases", half: true, placeholder: "fast, worker" },
      {
        name: "displayOrder",
        label: "Order, lowest first",
        ...number,
        min: null,
        placeholder: "0",
      },
      { name: "context", label: "Context, in tokens", ...number },
      { name: "maxTokens", label: "Longest reply, in tokens", ...number },
      { name: "input", label: "USD per million in", ...price },
      { name: "output", label: "USD per million out", ...price },
      {
        name: "prefill",
        label: "Continues from an assistant prefix",
        options: [
          ["", "Where its server is known to"],
          ["true", "Yes"],
          ["false", "No"],
        ],
      },
    ],
    values: {
      ...entry,
      ...config,
      ...config.price,
      aliases: config.aliases?.join(", "),
      prefill: config.prefill?.toString(),
    },
    submit: redrawing(({ modelKey, modelType, displayOrder, aliases, input, output, ...rest }) => {
      const figures = { call: config.price?.call, input, output };
      const modelConfig = {
        ...rest,
        prefill: rest.prefill && rest.prefill === "true",
        aliases: aliases?.split(",").filter((alias) => alias.trim()) ?? null,
        price: Object.values(figures).some((figure) => figure != null) ? figures : null,
      };
      const body = {
        modelKey,
        modelType,
        displayOrder,
        modelConfig,
        modelName: entry?.modelName ?? modelKey,
      };
      return entry ? put(`${listOf(provider)}/${entry.id}`, body) : post(listOf(provider), body);
    }),
  });
}

export async function discover(provider) {
  const [{ models }, defaults] = await Promise.all([
    post(`/api/llm/providers/${provider.id}/discover`),
    get("/api/llm/models", { default: true }),
  ]);
  const fresh = new Map(
    models.filter(({ added }) => !added).map((model) => [model.modelKey, model]),
  );
  if (!fresh.size)
    return toast(models.length ? "All its models are in the catalogue" : "It lists no models");
  const covered = new Set(defaults.models.map(({ modelType }) => modelType));
  const form = formDialog({
    title: `Models at ${provider.name}`,
    fields: [
      { name: "filter", label: "Filter", type: "search" },
      {
        name: "keys",
        label: "Tick those to add",
        type: "choices",
        options: [...fresh.keys()].sort(),
      },
    ],
    values: { keys: fresh.size <= 3 ? [...fresh.keys()] : [] },
    action: "Add models",
    submit: redrawing(async ({ keys }) => {
      for (const model of keys.map((key) => fresh.get(key)).filter(({ added }) => !added)) {
        await post(listOf(provider), { ...model, isDefault: !covered.has(model.modelType) });
        covered.add(model.modelType);
        model.added = true;
      }
    }),
  });
  form.filter.oninput = () => {
    for (const label of form.querySelectorAll(".check"))
      label.hidden = !label.textContent.toLowerCase().includes(form.filter.value.toLowerCase());
  };
}
