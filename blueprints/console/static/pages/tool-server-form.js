// The dialogs that add or edit a tool server, and choose its tools.

import { everything, post, put } from "../session.js";
import { formDialog, pairs } from "../ui/dialog.js";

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
    { name: "name", label: "Name", required: true, maxLength: 128, half: true },
    {
      name: "timeout",
      label: "Timeout, in seconds",
      type: "number",
      required: true,
      min: 0.1,
      max: 86_400,
      step: "any",
      half: true,
      hint: "How long a call may go without progress.",
    },
    {
      name: "url",
      label: "URL",
      type: "url",
      required: true,
      placeholder: "https://tools.example.com/mcp",
    },
    {
      name: "headers",
      label: "Headers",
      type: "textarea",
      rows: 2,
      spellcheck: false,
      placeholder: stored ? `Unchanged: ${stored}` : "Authorization: Bearer …",
      hint: `One on each line. Stored encrypted, and never shown again.${stored ? " New ones replace all the old." : ""}`,
    },
    { name: "forget", label: "Remove the stored headers", type: "checkbox", when: () => stored },
  ];
}

const RULE_FIELDS = [
  {
    name: "require_approval",
    label: "Ask for approval",
    options: [
      ["writes", "Unless a tool only reads"],
      ["always", "Before every call"],
      ["never", "Never"],
    ],
    hint: "The user sees a call's arguments, and approves or denies it. A tool counts as read-only only if the server's hints are trusted.",
  },
  {
    name: "trust_hints",
    label: "Trust the server's hints",
    type: "checkbox",
    hint: "Believe it when it marks a tool read-only or safe to repeat. Such a tool is called again after a crash.",
  },
  {
    name: "forward_user",
    label: "Tell the server who is calling",
    type: "checkbox",
    hint: "Each call carries the user's id, in the X-Rejoinder-User header.",
  },
];

function userFields(users, server) {
  const options = users
    .filter(({ id, anonymous }) => !anonymous || server?.allowed_users?.includes(id))
    .map(({ id, name, email }) => [id, name || email || id, name && email]);
  return [
    {
      name: "access",
      label: "Who may use it",
      options: [
        ["all", "All members, but no guests"],
        ["some", "Only these users"],
      ],
    },
    {
      name: "allowed_users",
      label: "Users",
      type: "choices",
      options,
      searchable: true,
      hint: "An admin, too, needs a tick to use it.",
      when: (form) => form.access.value === "some",
    },
  ];
}

/** `tools` are those that a test has just listed. */
export function chooseTools(server, tools, onSaved) {
  const names = tools.map(({ name }) => name);
  const gone = (server.allowed_tools ?? []).filter((name) => !names.includes(name));
  formDialog({
    title: `Tools of ${server.name}`,
    fields: [
      {
        name: "all",
        label: "Allow all tools",
        type: "checkbox",
        hint: "Also those that the server adds later. Untick this to choose.",
      },
      {
        name: "allowed_tools",
        label: "Allowed tools",
        type: "choices",
        options: [
          ...tools.map(({ name, description }) => [name, name, description]),
          ...gone.map((name) => [name, name, "The server no longer lists it."]),
        ],
        searchable: true,
        when: (form) => !form.all.checked,
      },
    ],
    values: { all: !server.allowed_tools, allowed_tools: server.allowed_tools },
    submit: async ({ allowed_tools = null }) =>
      onSaved(await put(pathOf(server), { allowed_tools })),
  });
}
