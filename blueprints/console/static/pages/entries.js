// Catalogue entries: one model at one provider.

import { get, post, put, remove } from "../session.js";
import { formDialog } from "../ui/dialog.js";
import { badge, h } from "../ui/dom.js";
import * as field from "../ui/fields.js";
import { count, date, money } from "../ui/format.js";
import { toast } from "../ui/toast.js";
import { changing, confirmDelete, named, redrawing, table } from "./page.js";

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
    Model: (entry) => [
      named([entry.modelKey, ...badges(entry)], aliasesOf(entry)),
      h("small.clamp", abilities(entry.facts)),
    ],
    Type: (entry) => TYPES[entry.modelType],
    "Context / reply": ({ facts }) => `${count(facts?.context)} / ${count(facts?.maxTokens)}`,
    "Price in / out": ({ facts }) =>
      `${money(facts?.price?.input)} / ${money(facts?.price?.output)}`,
  };
  return table(columns, entries, (entry) => {
    const path = `${listOf(provider)}/${entry.id}`;
    const warning = `Requests for ${entry.modelKey} will no longer go here.`;
    return [
      ["edit", "Edit", () => editEntry(provider, entry)],
      entry.adaptations.length > 0 && ["info", "Adaptations", () => showAdaptations(path, entry)],
      !entry.isDefault && ["check", "Make it the default", changing(path, { isDefault: true })],
      ["plug", entry.enabled ? "Disable" : "Enable", changing(path, { enabled: !entry.enabled })],
      ["trash", "Delete", () => confirmDelete(path, "Delete the model?", warning)],
    ];
  });
}

function badges({ isDefault, enabled, facts, adaptations }) {
  const end = facts?.retiresOn && new Date(`${facts.retiresOn}T00:00`);
  return [
    isDefault && badge("Default", "good"),
    !enabled && badge("Disabled", "bad"),
    end && badge(`${end < Date.now() ? "Retired" : "Retires"} ${date(end)}`, "bad"),
    adaptations.length > 0 && badge("Adapted"),
  ];
}

const aliasesOf = ({ modelConfig: { aliases } }) =>
  aliases?.length ? `Also: ${aliases.join(", ")}` : null;

function abilities({ supportsTools, supportsVision, reasoningEfforts } = {}) {
  const levels = reasoningEfforts?.length && `reasoning (${reasoningEfforts.join(", ")})`;
  return [supportsTools && "tools", supportsVision && "images", levels].filter(Boolean).join(", ");
}

function showAdaptations(path, entry) {
  const said = ({ facts }) =>
    Object.entries(facts).map(([name, value]) =>
      h("div", `${name.replaceAll("_", " ")}: ${[value].flat().join(", ")}`),
    );
  const columns = { Learned: said, Expires: ({ expiresAt }) => date(expiresAt) };
  formDialog({
    title: `What ${entry.modelKey} has refused`,
    text: "Requests are adapted to this until it expires. Forget it to ask the vendor again.",
    content: table(columns, entry.adaptations),
    action: "Forget",
    submit: redrawing(() => remove(`${path}/adaptations`)),
  });
}

export function editEntry(provider, entry) {
  const config = entry?.modelConfig ?? {};
  const facts = entry?.facts ?? {};
  const tokens = (name, label) => field.number(name, label, { min: 0, placeholder: facts[name] });
  const price = (name, label) =>
    field.number(name, label, { min: 0, step: "any", placeholder: facts.price?.[name] });
  const prefill = { "": "Where its server is known to", true: "Yes", false: "No" };
  formDialog({
    title: entry ? "Edit the model" : "Add a model",
    text: "What you leave empty comes from the vendor's list and the price list.",
    fields: [
      field.text("modelKey", "The vendor's name for it", { required: true, half: true }),
      field.select("modelType", "Type", TYPES, { half: true }),
      field.text("aliases", "Aliases", { half: true, placeholder: "fast, worker" }),
      field.number("displayOrder", "Order, lowest first", { placeholder: 0 }),
      tokens("context", "Context, in tokens"),
      tokens("maxTokens", "Longest reply, in tokens"),
      price("input", "USD per million in"),
      price("output", "USD per million out"),
    ],
    advanced: [
      price("cacheRead", "USD per million read from cache"),
      price("cacheWrite", "USD per million written to it"),
      field.number("weight", "Weight, among equal order", { min: 0, step: "any" }),
      field.text("baseModel", "The model behind a deployment", { half: true }),
      field.select("prefill", "Continues from an assistant prefix", prefill),
    ],
    values: {
      ...entry,
      ...config,
      ...config.price,
      aliases: config.aliases?.join(", "),
      prefill: config.prefill?.toString(),
    },
    submit: redrawing(({ modelKey, modelType, displayOrder, aliases, ...values }) => {
      const { input, output, cacheRead, cacheWrite, ...rest } = values;
      const figures = { ...config.price, input, output, cacheRead, cacheWrite };
      const modelConfig = {
        ...rest,
        prefill: rest.prefill && rest.prefill === "true",
        aliases: aliases?.split(",").filter((alias) => alias.trim()) ?? null,
        price: Object.values(figures).some((figure) => figure != null) ? figures : null,
      };
      const modelName = entry?.modelName ?? modelKey;
      const body = { modelKey, modelName, modelType, displayOrder, modelConfig };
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
  const toAdd = (keys) =>
    keys
      .map((key) => fresh.get(key))
      .filter(({ added }) => !added)
      .sort((one, other) => one.rank - other.rank);
  const form = formDialog({
    title: `Models at ${provider.name}`,
    fields: [
      field.text("filter", "Filter", { type: "search" }),
      field.choices("keys", "Tick those to add", [...fresh.keys()].sort()),
    ],
    values: {
      keys: [...fresh.keys()].filter((key) => fresh.size <= 3 || fresh.get(key).suggested),
    },
    action: "Add models",
    submit: redrawing(async ({ keys }) => {
      // The best of a type that has no default becomes it.
      for (const model of toAdd(keys)) {
        await post(listOf(provider), { ...model, isDefault: !covered.has(model.modelType) });
        covered.add(model.modelType);
        model.added = true;
      }
    }),
  });
  const outcome = h("small", { role: "status" });
  const foretell = () => {
    const ticked = toAdd(new FormData(form).getAll("keys"));
    const best = !covered.has("nlp") && ticked.find(({ modelType }) => modelType === "nlp");
    outcome.textContent = best ? `${best.modelKey} becomes the default chat model.` : "";
  };
  form.querySelector("fieldset").append(outcome);
  form.addEventListener("change", foretell);
  foretell();
  form.filter.oninput = () => {
    for (const label of form.querySelectorAll(".check"))
      label.hidden = !label.textContent.toLowerCase().includes(form.filter.value.toLowerCase());
  };
}
