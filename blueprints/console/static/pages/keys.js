// Projects and their API keys.

import { baseUrl, everything, post, put, remove, session } from "../session.js";
import { confirmDialog, dialog, formDialog } from "../ui/dialog.js";
import { badge, button, copyButton, empty, h } from "../ui/dom.js";
import { date, limits } from "../ui/format.js";
import { limitFields, withLimits } from "./limits.js";
import { named, page, redrawing, table } from "./page.js";

export async function keysPage() {
  const projects = await everything("/v1/projects");
  const columns = {
    Project: (project) => named([project.name, project.admin && badge("Admin")], project.key_hint),
    Limits: limits,
    Expires: ({ expires_at }) =>
      !expires_at
        ? "Never"
        : new Date(expires_at) < new Date()
          ? badge("Expired", "bad")
          : date(expires_at),
    Created: (project) => date(project.created_at),
  };
  const actions = (project) => [
    ["edit", "Edit", () => edit(project)],
    ["retry", "Replace the key", () => rotate(project)],
    ["trash", "Revoke", () => revoke(project)],
  ];
  return page(
    "keys",
    {
      text: "Each key is a project, with its own conversations, limits and usage.",
      action: button("New key", () => edit(), "primary", "plus"),
    },
    projects.length
      ? h("div.card", table(columns, projects, actions))
      : empty(
          "key",
          "No keys yet",
          "A key lets a program use the OpenAI, Anthropic or Google SDK here.",
        ),
  );
}

// A date field holds a day on the user's calendar, as the table shows it.
const localDay = (time) => new Date(time).toLocaleDateString("sv"); // Swedish is YYYY-MM-DD
const startOf = (day) => day && new Date(`${day}T00:00`).toISOString();

async function edit(project) {
  const expiry = project?.expires_at ? localDay(project.expires_at) : null;
  formDialog({
    title: project ? "Edit the project" : "New API key",
    fields: [
      { name: "name", label: "Name", required: true, maxLength: 255, half: true },
      { name: "expires_at", label: "Expires", type: "date", half: true },
      ...(await limitFields(project?.allowed_models)),
      ...(session.user.admin
        ? [{ name: "admin", label: "May manage providers and models", type: "checkbox" }]
        : []),
    ],
    values: { ...project, expires_at: expiry },
    action: project ? "Save" : "Create",
    submit: redrawing(async (values) => {
      const body = {
        ...withLimits(values),
        expires_at: values.expires_at === expiry ? undefined : startOf(values.expires_at),
      };
      return project
        ? put(`/v1/projects/${project.id}`, body)
        : reveal(await post("/v1/projects", body));
    }),
  });
}

function reveal({ api_key: key }) {
  const shown = (text, label) =>
    h(
      "div.secret",
      h("code", text),
      copyButton(() => text, label),
    );
  const element = dialog("Copy the key now", [
    h("p.muted", "It will not be shown again."),
    shown(key, "Copy the key"),
    h("p.muted", "The base URL for the OpenAI SDK:"),
    shown(`${baseUrl}/v1`, "Copy the URL"),
    h(
      "div.actions",
      button("Done", () => element.close(), "primary"),
    ),
  ]);
}

function rotate(project) {
  const submit = redrawing(async () => reveal(await post(`/v1/projects/${project.id}/rotate`)));
  confirmDialog(
    "Replace the key?",
    "The old key stops working at once. The project keeps its data.",
    "Replace",
    submit,
  );
}

function revoke(project) {
  const warning = `The key of “${project.name}” stops working at once. Its conversations stay with you.`;
  confirmDialog(
    "Revoke the key?",
    warning,
    "Revoke",
    redrawing(() => remove(`/v1/projects/${project.id}`)),
  );
}
