// Signing in.

import { api } from "../session.js";
import { labelled, onSubmit } from "../ui/dialog.js";
import { h } from "../ui/dom.js";

export function loginPage() {
  const problem = h("p.problem", { role: "alert" });
  const form = h(
    "form.card",
    h("img", { src: "console/icon.svg", alt: "" }),
    h("h1", "Sign in to Rejoinder"),
    labelled({
      name: "email",
      label: "Email",
      inputMode: "email",
      autocomplete: "username",
      autocapitalize: "none",
      required: true,
    }),
    labelled({
      name: "password",
      label: "Password",
      type: "password",
      autocomplete: "current-password",
      required: true,
    }),
    problem,
    h("button.button.primary", "Sign in"),
    h("small", "The first admin's login is printed when the server first starts."),
  );
  onSubmit(form, problem, async () => {
    await api.login(form.email.value, form.password.value).catch((error) => {
      throw error.status === 401
        ? new Error("That email and password do not match. Try again, or ask an admin.")
        : error;
    });
  });
  document.title = "Sign in · Rejoinder";
  queueMicrotask(() => form.email.focus());
  return h("main.login", form);
}
