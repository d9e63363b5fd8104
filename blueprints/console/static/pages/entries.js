// Catalogue entries: one model at one provider.

import { get, post, put, remove } from "../session.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { badge, h } from "../ui/dom.js";
import { count, date, money } from "../ui/format.js";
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
    return [
      ["edit", "Edit", () => editEntry(provider, entry)],
      entry.adaptations.length > 0 && ["info", "Adaptations", () => showAdaptations(path, entry)],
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
  formDialog({
    title: `What ${entry.modelKey} has refused`,
    text: "Requests are adapted to this until it expires. Forget it to ask the vendor again.",
    content: table(
      { Learned: said, Expires: ({ expiresAt }) => date(expiresAt) },
      entry.adaptations,
    ),
    action: "Forget",
    submit: redrawing(() => remove(`${path}/adaptations`)),
  });
}

export function editEntry(provider, entry) {
  const config = entry?.modelConfig ?? {};
  const facts = entry?.facts ?? {};
  const number = (known) => ({ type: "number", half: true, min: 0, placeholder: known });
  const price = (name) => ({ name, ...number(facts.price?.[name]), step: "any" });
  formDialog({
    title: entry ? "Edit the model" : "Add a model",
    text: "What you leave empty comes from the vendor's list and the price list.",
    fields: [
      { name: "modelKey", label: "The vendor's name for it", required: true, half: true },
      { name: "modelType", label: "Type", half: true, options: Object.entries(TYPES) },
      { name: "aliases", label: "Aliases", half: true, placeholder: "fast, worker" },
      { name: "displayOrder", label: "Order, lowest first", ...number(0), min: null },
      { name: "context", label: "Context, in tokens", ...number(facts.context) },
      { name: "maxTokens", label: "Longest reply, in tokens", ...number(facts.maxTokens) },
      { ...price("input"), label: "USD per million in" },
      { ...price("output"), label: "USD per million out" },
      ...[
        { ...price("cacheRead"), label: "USD per million read from cache" },
        { ...price("cacheWrite"), label: "USD per million written to it" },
        { name: "weight", label: "Weight, among equal order", ...number(), step: "any" },
        { name: "baseModel", label: "The model behind a deployment", half: true },
        {
          name: "prefill",
          label: "Continues from an assistant prefix",
          options: [
            ["", "Where its server is known to"],
            ["true", "Yes"],
            ["false", "No"],
          ],
        },
      ].map((field) => ({ ...field, advanced: true })),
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
  const toAdd = (keys) =>
    keys
      .map((key) => fresh.get(key))
      .filter(({ added }) => !added)
      .sort((one, other) => one.rank - other.rank);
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
