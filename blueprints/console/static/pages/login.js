// Signing in.

import { api, get } from "../session.js";
import { labelled, onSubmit } from "../ui/dialog.js";
import { button, h } from "../ui/dom.js";
import * as field from "../ui/fields.js";
import { explain } from "../ui/toast.js";
import { finishSignIn, startSignIn } from "./oidc.js";

const FIELDS = [
  field.text("email", "Email", {
    inputMode: "email",
    autocomplete: "username",
    autocapitalize: "none",
  }),
  field.password("password", "Password", { autocomplete: "current-password" }),
];

export function loginPage() {
  const problem = h("p.problem", { role: "alert" });
  const page = h("main.login");
  const showForm = () => {
    const form = passwordForm(problem);
    page.replaceChildren(form);
    queueMicrotask(() => form.email.focus());
    offerProvider(form, problem);
  };
  const finishing = finishSignIn();
  if (finishing) page.append(card("Signing in…"));
  else showForm();
  finishing?.catch((error) => {
    showForm();
    problem.textContent = explain(error);
  });
  document.title = "Sign in · Rejoinder";
  return page;
}

const card = (title, ...children) =>
  h("form.card", h("img", { src: "console/icon.svg", alt: "" }), h("h1", title), children);

function passwordForm(problem) {
  const form = card(
    "Sign in to Rejoinder",
    FIELDS.map((one) => labelled({ ...one, required: true })),
    problem,
    h("button.button.primary", "Sign in"),
  );
  onSubmit(form, problem, async () => {
    await api.login(form.email.value, form.password.value).catch((error) => {
      throw error.status === 401
        ? new Error("That email and password do not match. Try again, or ask an admin.")
        : error;
    });
  });
  return form;
}

async function offerProvider(form, problem) {
  const offer = await get("/v1/auth/oidc").catch((error) => {
    problem.textContent ||= explain(error);
  });
  if (!offer?.enabled) return;
  const start = () => {
    problem.textContent = "";
    return startSignIn().catch((error) => (problem.textContent = explain(error)));
  };
  form.append(h("small", "or"), button(`Sign in with ${offer.label}`, start));
}
