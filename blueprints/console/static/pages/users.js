// Users, for admins.

import { collect, go, post, put } from "../session.js";
import { formDialog } from "../ui/dialog.js";
import { badge, h } from "../ui/dom.js";
import * as field from "../ui/fields.js";
import { date, limits } from "../ui/format.js";
import { keysAddress } from "./keys.js";
import { limitFields, withLimits } from "./limits.js";
import {
  changing,
  confirmDelete,
  moreLink,
  named,
  newButton,
  page,
  redrawing,
  table,
} from "./page.js";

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
      changing(pathOf(user), { active: !user.active }),
    ],
    ["trash", "Delete", () => erase(user)],
  ];
  return page(
    "users",
    { text: "Who may sign in, and how much they may use.", action: newButton("New user", edit) },
    h("div.card", table(columns, items, actions)),
    more && moreLink("users", items.length),
  );
}

const pathOf = (user) => `/v1/users/${user.id}`;

async function edit(user) {
  const when = () => user?.has_password !== false; // otherwise their provider owns the login
  const login = { required: !user, half: true, when };
  formDialog({
    title: user ? "Edit the user" : "New user",
    fields: [
      field.text("email", "Email", { ...login, inputMode: "email" }),
      field.text("name", "Name", { half: true }),
      field.password("password", "Password", {
        ...login,
        autocomplete: "new-password",
        minLength: 8,
        placeholder: user ? "Unchanged" : "",
      }),
      field.select("tier", "Tier", { free: "Free", pro: "Pro" }, { half: true }),
      ...(await limitFields(user?.allowed_models)),
      field.checkbox("admin", "Admin"),
    ],
    values: user,
    submit: redrawing((values) => {
      const email = values.email === user?.email ? null : values.email;
      const body = { ...withLimits(values), email };
      return user ? put(pathOf(user), body) : post("/v1/users", body);
    }),
  });
}

function erase(user) {
  const warning = `${user.email ?? "This user"} and all their conversations, assistants and keys will be gone for good.`;
  confirmDelete(pathOf(user), "Delete the user?", warning);
}
