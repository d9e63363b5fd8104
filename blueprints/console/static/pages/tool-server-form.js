// The dialogs that add or edit a tool server, and choose its tools.

import { everything, post, put } from "../session.js";
import { formDialog, pairs } from "../ui/dialog.js";
import * as field from "../ui/fields.js";

export const pathOf = (server) => `/v1/tool-servers/${server.id}`;

export async function editServer(server, onSaved) {
  const users = await everything("/v1/users");
  formDialog({
    title: server ? "Edit the server" : "Add a tool server",
    fields: [...addressFields(server), ...RULE_FIELDS, ...userFields(users, server)],
    values: { timeout: 300, ...server, access: server?.allowed_users ? "some" : "all" },
    action: server ? "Save" : "Add",
    async submit({ headers, forget, access, allowed_users, ...values }) {
      const body = {
        ...values,
        headers: pairs(headers, ":") ?? (forget ? {} : undefined),
        allowed_users: access === "some" ? allowed_users : null,
      };
      onSaved(await (server ? put(pathOf(server), body) : post("/v1/tool-servers", body)));
    },
  });
}

function addressFields(server) {
  const stored = server?.header_names.join(", ");
  return [
    field.text("name", "Name", { required: true, maxLength: 128, half: true }),
    field.number("timeout", "Timeout, in seconds", {
      required: true,
      min: 0.1,
      max: 86_400,
      step: "any",
      hint: "How long a call may go without progress.",
    }),
    field.text("url", "URL", {
      type: "url",
      required: true,
      placeholder: "https://tools.example.com/mcp",
    }),
    field.lines("headers", "Headers", {
      rows: 2,
      spellcheck: false,
      placeholder: stored ? `Unchanged: ${stored}` : "Authorization: Bearer …",
      hint: `One on each line. Stored encrypted, and never shown again.${stored ? " New ones replace all the old." : ""}`,
    }),
    stored && field.checkbox("forget", "Remove the stored headers"),
  ];
}

const WHEN_TO_ASK = {
  writes: "Unless a tool only reads",
  always: "Before every call",
  never: "Never",
};
const RULE_FIELDS = [
  field.select("require_approval", "Ask for approval", WHEN_TO_ASK, {
    hint: "The user sees a call's arguments, and approves or denies it. A tool counts as read-only only if the server's hints are trusted.",
  }),
  field.checkbox("trust_hints", "Trust the server's hints", {
    hint: "Believe it when it marks a tool read-only or safe to repeat. Such a tool is called again after a crash.",
  }),
  field.checkbox("forward_user", "Tell the server who is calling", {
    hint: "Each call carries the user's id, in the X-Rejoinder-User header.",
  }),
];

function userFields(users, server) {
  const options = users
    .filter(({ id, anonymous }) => !anonymous || server?.allowed_users?.includes(id))
    .map(({ id, name, email }) => [id, name || email || id, name && email]);
  const access = { all: "All members, but no guests", some: "Only these users" };
  return [
    field.select("access", "Who may use it", access),
    field.choices("allowed_users", "Users", options, {
      searchable: true,
      hint: "An admin, too, needs a tick to use it.",
      when: (form) => form.access.value === "some",
    }),
  ];
}

/** `tools` are those that a test has just listed. */
export function chooseTools(server, tools, onSaved) {
  const names = tools.map(({ name }) => name);
  const gone = (server.allowed_tools ?? []).filter((name) => !names.includes(name));
  const options = [
    ...tools.map(({ name, description }) => [name, name, description]),
    ...gone.map((name) => [name, name, "The server no longer lists it."]),
  ];
  const hint = "Also those that the server adds later. Untick this to choose.";
  const when = (form) => !form.all.checked;
  formDialog({
    title: `Tools of ${server.name}`,
    fields: [
      field.checkbox("all", "Allow all tools", { hint }),
      field.choices("allowed_tools", "Allowed tools", options, { searchable: true, when }),
    ],
    values: { all: !server.allowed_tools, allowed_tools: server.allowed_tools },
    submit: async ({ allowed_tools = null }) =>
      onSaved(await put(pathOf(server), { allowed_tools })),
  });
}
