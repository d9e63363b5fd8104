// Assistants.

import { APPROVAL } from "../chat/server-picker.js";
import { chatModels, everything, post, put, toolServers } from "../session.js";
import { formDialog } from "../ui/dialog.js";
import { badge, empty, h } from "../ui/dom.js";
import * as field from "../ui/fields.js";
import { icon } from "../ui/icons.js";
import { assistantFiles } from "./assistant-files.js";
import { changing, confirmDelete, named, newButton, page, redrawing, tableCard } from "./page.js";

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
  const actions = (assistant) => {
    const [path, archived] = [pathOf(assistant), Boolean(assistant.archived_at)];
    const warning = `“${assistant.name}”, all its conversations and the files uploaded for it here will be gone for good. Archiving keeps them.`;
    return [
      ["edit", "Edit", () => edit(assistant)],
      ["archive", archived ? "Restore" : "Archive", changing(path, { archived: !archived })],
      ["trash", "Delete", () => confirmDelete(path, "Delete the assistant?", warning)],
    ];
  };
  const text = "A prompt, a model and files under one name, to pick when a chat begins.";
  const hint = "Make one for each job that you explain again and again.";
  return page(
    "assistants",
    { text, action: newButton("New assistant", edit) },
    tableCard(columns, assistants, actions) || empty("assistant", "No assistants yet", hint),
  );
}

const pathOf = (assistant) => `/v1/assistants/${assistant.assistant_id}`;

function editAssistant(assistant, models, projects, servers) {
  const inUse = [assistant?.default_logical_model, assistant?.title_logical_model].filter(
    (name) => name && name !== "auto",
  );
  const names = [...new Set([...models.map(({ name }) => name), ...inUse])].map((name) => [name]);
  const model = (name, label, none, auto) =>
    field.select(name, label, [["", none], ...names, ["auto", auto]], { half: true });
  const projectOptions = [["", "None"], ...projects.map(({ id, name }) => [id, name])];
  const range = { min: 0, max: 2, step: "any" };
  formDialog({
    title: assistant ? "Edit the assistant" : "New assistant",
    fields: [
      field.text("name", "Name", { required: true, maxLength: 255 }),
      field.lines("system_prompt", "System prompt"),
      model("default_logical_model", "Model", "Chosen in the chat", "auto (needs a project)"),
      model("title_logical_model", "Model for titles", "The usual one", "The one that answers"),
      field.number("temperature", "Temperature", { ...range, placeholder: "The model's own" }),
      field.select("project_id", "Project", projectOptions, { half: true, disabled: !!assistant }),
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
  const hint = "Its chats begin with these.";
  return options.length > 0 && field.choices("tool_servers", "Tool servers", options, { hint });
}
