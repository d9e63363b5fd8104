// Assistants.

import { APPROVAL } from "../chat/server-picker.js";
import { chatModels, everything, post, put, remove, toolServers } from "../session.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { badge, button, empty, h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { assistantFiles } from "./assistant-files.js";
import { named, page, redrawing, table } from "./page.js";

export async function assistantsPage() {
  const lists = [false, true].map((archived) => everything("/v1/assistants", { archived }));
  const [active, archived, models, projects, servers] = await Promise.all([
    ...lists,
    chatModels(),
    everything("/v1/projects"),
    toolServers(),
  ]);
  const assistants = [...active, ...archived];
  const edit = (assistant) => editAssistant(assistant, models, projects, servers);
  const columns = {
    Name: (assistant) =>
      named([assistant.name, assistant.archived_at && badge("Archived")], assistant.system_prompt),
    Model: (assistant) => assistant.default_logical_model ?? "Chosen in the chat",
    ...(assistants.some(({ tool_servers }) => tool_servers.length) && {
      Tools: ({ tool_servers }) => tool_servers.join(", ") || "–",
    }),
    Files: (assistant) =>
      h(
        "button.button",
        { onclick: () => assistantFiles(assistant), "aria-label": `Files of ${assistant.name}` },
        icon("file"),
        "Files",
      ),
    Project: ({ project_id }) =>
      project_id ? (projects.find(({ id }) => id === project_id)?.name ?? "Revoked") : "–",
  };
  const actions = (assistant) => [
    ["edit", "Edit", () => edit(assistant)],
    [
      "archive",
      assistant.archived_at ? "Restore" : "Archive",
      redrawing(() => put(pathOf(assistant), { archived: !assistant.archived_at })),
    ],
    ["trash", "Delete", () => erase(assistant)],
  ];
  return page(
    "assistants",
    {
      text: "A prompt, a model and files under one name, to pick when a chat begins.",
      action: button("New assistant", () => edit(), "primary", "plus"),
    },
    assistants.length
      ? h("div.card", table(columns, assistants, actions))
      : empty(
          "assistant",
          "No assistants yet",
          "Make one for each job that you explain again and again.",
        ),
  );
}

const pathOf = (assistant) => `/v1/assistants/${assistant.assistant_id}`;

function editAssistant(assistant, models, projects, servers) {
  const inUse = [assistant?.default_logical_model, assistant?.title_logical_model].filter(
    (name) => name && name !== "auto",
  );
  const names = [...new Set([...models.map(({ name }) => name), ...inUse])].map((name) => [name]);
  const project = {
    name: "project_id",
    label: "Project",
    half: true,
    options: [["", "None"], ...projects.map(({ id, name }) => [id, name])],
  };
  formDialog({
    title: assistant ? "Edit the assistant" : "New assistant",
    fields: [
      { name: "name", label: "Name", required: true, maxLength: 255 },
      { name: "system_prompt", label: "System prompt", type: "textarea" },
      {
        name: "default_logical_model",
        label: "Model",
        half: true,
        options: [["", "Chosen in the chat"], ...names, ["auto", "auto (needs a project)"]],
      },
      {
        name: "title_logical_model",
        label: "Model for titles",
        half: true,
        options: [["", "The usual one"], ...names, ["auto", "The one that answers"]],
      },
      {
        name: "temperature",
        label: "Temperature",
        half: true,
        type: "number",
        min: 0,
        max: 2,
        step: "any",
        placeholder: "The model's own",
      },
      { ...project, disabled: Boolean(assistant) },
      serversField(servers, assistant?.tool_servers ?? []),
    ],
    values: { ...assistant, temperature: assistant?.model_preset?.temperature },
    submit: redrawing(({ temperature, project_id, ...values }) => {
      const model_preset = { ...assistant?.model_preset, temperature: temperature ?? undefined };
      const body = { ...values, system_prompt: values.system_prompt ?? "", model_preset };
      return assistant
        ? put(pathOf(assistant), body)
        : post("/v1/assistants", { ...body, project_id });
    }),
  });
}

function serversField(servers, inUse) {
  const gone = inUse.filter((name) => !servers.some((server) => server.name === name));
  const options = [
    ...servers.map(({ name, require_approval }) => [name, name, APPROVAL[require_approval]]),
    ...gone.map((name) => [name, name, "No longer available to you"]),
  ];
  return {
    name: "tool_servers",
    label: "Tool servers",
    type: "choices",
    options,
    hint: "Its chats begin with these.",
    when: () => options.length > 0,
  };
}

function erase(assistant) {
  const warning = `“${assistant.name}”, all its conversations and the files uploaded for it here will be gone for good. Archiving keeps them.`;
  confirmDialog(
    "Delete the assistant?",
    warning,
    "Delete",
    redrawing(() => remove(pathOf(assistant))),
  );
}
