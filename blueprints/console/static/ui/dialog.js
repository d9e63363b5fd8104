// Dialogs, forms in dialogs, and menus.

import { button, h, iconButton, select } from "./dom.js";
import { icon } from "./icons.js";
import { explain, guarded } from "./toast.js";

export function dialog(title, content, kind = "") {
  const close = iconButton("close", "Close", () => element.close());
  const element = h(
    `dialog.${kind}`,
    { "aria-label": title, onclose: () => element.remove() },
    h("h2", title),
    content,
    close,
  );
  document.body.append(element);
  addEventListener("hashchange", () => element.close(), { once: true });
  element.showModal();
  return element;
}

/**
 * Each field is `{ name, label, type, options, hint, ...input properties }`. One that is `advanced`
 * is folded away, and one with `when(form)` is shown and sent only while that holds. `submit` gets
 * the values; if it fails, the dialog stays open with what was typed.
 */
export function formDialog({
  title,
  text,
  content,
  fields = [],
  values = {},
  action = "Save",
  danger,
  submit,
}) {
  const problem = h("p.problem", { role: "alert" });
  const rows = fields.map(({ advanced, when = () => true, ...field }) => {
    return { advanced, when, field, element: labelled(field, values[field.name]) };
  });
  const [usual, folded] = [false, true].map((wanted) =>
    rows.filter(({ advanced = false }) => advanced === wanted).map((row) => row.element),
  );
  const form = h(
    "form",
    text && h("p.muted", text),
    content,
    usual,
    folded.length > 0 && h("details", h("summary", "More settings"), h("div.fields", folded)),
    problem,
    h(
      "div.actions",
      button("Cancel", () => element.close()),
      h(`button.button.${danger ? "danger" : "primary"}`, action),
    ),
  );
  form.onchange = () => rows.forEach((row) => (row.element.hidden = !row.when(form)));
  form.onchange();
  // A browser cannot point at a fault in a field that is folded away.
  form.addEventListener(
    "invalid",
    ({ target }) => target.closest("details")?.toggleAttribute("open", true),
    true,
  );
  const element = dialog(title, form);
  onSubmit(form, problem, async () => {
    const shown = rows.filter((row) => !row.element.hidden);
    await submit(Object.fromEntries(shown.map(({ field }) => [field.name, valueOf(field, form)])));
    element.close();
  });
  return form;
}

export const confirmDialog = (title, text, action, submit) =>
  formDialog({ title, text, action, submit, danger: true });

export function onSubmit(form, problem, submit) {
  const attempt = guarded(() => submit().catch((error) => (problem.textContent = explain(error))));
  form.onsubmit = (event) => {
    event.preventDefault();
    problem.textContent = "";
    attempt();
  };
}

export function labelled({ label, hint, type = "text", options, half, ...properties }, value) {
  const note = hint && h("small", hint);
  if (type === "checkbox") {
    return h(
      "label.check",
      h("input", { type, checked: Boolean(value), ...properties }),
      h("span", label, note),
    );
  }
  if (type === "choices")
    return h(
      "fieldset.field",
      h("legend", label),
      choices(label, options, properties, value),
      note,
    );
  const control = options
    ? select(options, { ...properties, value: value ?? options[0]?.[0] })
    : type === "textarea"
      ? h("textarea", { rows: 5, ...properties, value })
      : h("input", { type, autocomplete: "off", ...properties, value });
  return h(`div.field.${half ? "half" : ""}`, h("label", h("span", label), control), note);
}

/** Each option is a name, or `[value, label, hint]`. */
function choices(title, options, { searchable, ...properties }, ticked) {
  const boxes = options.map((option) => {
    const [value, label = value, hint] = [option].flat();
    return labelled(
      { type: "checkbox", label, hint, ...properties, value },
      ticked?.includes(value),
    );
  });
  const search = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": `Search ${title.toLowerCase()}`,
    onkeydown: (event) => event.key === "Enter" && event.preventDefault(),
    oninput() {
      const wanted = search.value.trim().toLowerCase();
      for (const box of boxes) box.hidden = !box.textContent.toLowerCase().includes(wanted);
    },
  });
  return [searchable && search, h("div.choices", boxes)];
}

/** A field's lines of `name: value` as an object, or undefined if it has none. */
export function pairs(text, separator) {
  const lines = text?.split("\n").filter((line) => line.trim());
  if (!lines?.length) return undefined;
  return Object.fromEntries(
    lines.map((line) => {
      const [name, ...rest] = line.split(separator);
      if (!rest.length) throw new Error(`Each line needs a name, “${separator}” and a value.`);
      return [name.trim(), rest.join(separator).trim()];
    }),
  );
}

function valueOf({ name, type }, form) {
  const control = form.elements.namedItem(name);
  if (type === "choices") return new FormData(form).getAll(name);
  if (type === "checkbox") return control.checked;
  if (control.value === "") return null;
  return type === "number" ? control.valueAsNumber : control.value;
}

/** Opens beside the clicked button. Each item is `[icon, label, action]`. */
export function menu({ currentTarget: opener, detail: clicks }, items) {
  if (clicks && opener.nextElementSibling?.matches(".menu")) return; // this click has closed it
  const choose = (action) => (event) => {
    element.hidePopover();
    guarded(action)(event);
  };
  const buttons = items
    .filter(Boolean)
    .map(([name, label, action]) =>
      h("button", { role: "menuitem", onclick: choose(action) }, icon(name), label),
    );
  const element = h("div.menu", { popover: "auto", role: "menu" }, buttons);
  const place = () => {
    const { right, top, bottom } = opener.getBoundingClientRect();
    const fitsBelow = bottom + element.offsetHeight + 8 < innerHeight;
    element.style.left = `${Math.max(8, right - element.offsetWidth)}px`;
    element.style.top = `${fitsBelow ? bottom + 4 : top - element.offsetHeight - 4}px`;
  };
  element.ontoggle = ({ newState }) => {
    if (newState !== "closed") return;
    removeEventListener("resize", place);
    element.remove();
  };
  element.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    buttons.at((buttons.indexOf(document.activeElement) + step) % buttons.length).focus();
  };
  opener.after(element);
  element.showPopover();
  place();
  addEventListener("resize", place); // a phone is turned, or its keyboard goes away
  buttons[0].focus();
}
