// Users, for admins.

import { collect, go, post, put, remove } from "../session.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { badge, button, h } from "../ui/dom.js";
import { date, limits } from "../ui/format.js";
import { keysAddress } from "./keys.js";
import { limitFields, withLimits } from "./limits.js";
import { moreLink, named, page, redrawing, table } from "./page.js";

export async function usersPage(wanted) {
  const { items, more } = await collect("/v1/users", {}, Number(wanted) || 100);
  const columns = {
    User: (user) => named(user.name || (user.anonymous ? "Anonymous" : "No name"), user.email),
    Role: (user) => [
      badge(user.admin ? "Admin" : user.guest ? "Guest" : "Member"),
      user.tier === "pro" && badge("Pro", "good"),
      !user.active && badge("Inactive", "bad"),
    ],
    Limits: limits,
    Joined: (user) => date(user.created_at),
  };
  const actions = (user) => [
    ["edit", "Edit", () => edit(user)],
    ["search", "Show their keys", () => go(keysAddress({ owner: user.id }))],
    [
      "key",
      user.active ? "Deactivate" : "Activate",
      redrawing(() => put(`/v1/users/${user.id}`, { active: !user.active })),
    ],
    ["trash", "Delete", () => erase(user)],
  ];
  return page(
    "users",
    {
      text: "Who may sign in, and how much they may use.",
      action: button("New user", () => edit(), "primary", "plus"),
    },
    h("div.card", table(columns, items, actions)),
    more && moreLink("users", items.length),
  );
}

async function edit(user) {
  const when = () => user?.has_password !== false; // otherwise their provider owns the login
  formDialog({
    title: user ? "Edit the user" : "New user",
    fields: [
      { name: "email", label: "Email", inputMode: "email", required: !user, half: true, when },
      { name: "name", label: "Name", half: true },
      {
        name: "password",
        label: "Password",
        type: "password",
        autocomplete: "new-password",
        minLength: 8,
        required: !user,
        half: true,
        placeholder: user ? "Unchanged" : "",
        when,
      },
      {
        name: "tier",
        label: "Tier",
        half: true,
        options: [
          ["free", "Free"],
          ["pro", "Pro"],
        ],
      },
      ...(await limitFields(user?.allowed_models)),
      { name: "admin", label: "Admin", type: "checkbox" },
    ],
    values: user,
    submit: redrawing((values) => {
      const body = {
        ...withLimits(values),
        email: values.email === user?.email ? null : values.email,
      };
      return user ? put(`/v1/users/${user.id}`, body) : post("/v1/users", body);
    }),
  });
}

function erase(user) {
  const warning = `${user.email ?? "This user"} and all their conversations, assistants and keys will be gone for good.`;
  confirmDialog(
    "Delete the user?",
    warning,
    "Delete",
    redrawing(() => remove(`/v1/users/${user.id}`)),
  );
}
