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
 * `fields` come from fields.js, and false ones are left out. The `advanced` ones are folded away.
 * One with `when(form)` is shown and sent only while that holds. `submit` gets the values; if it
 * fails, the dialog stays open with what was typed.
 */
export function formDialog({
  title,
  text,
  content,
  fields = [],
  advanced = [],
  values = {},
  action = "Save",
  danger,
  submit,
}) {
  const problem = h("p.problem", { role: "alert" });
  const rows = [];
  const row = ({ when = () => true, ...field }) => {
    rows.push({ when, field, element: labelled(field, values[field.name]) });
    return rows.at(-1).element;
  };
  const [usual, folded] = [fields, advanced].map((list) => list.filter(Boolean).map(row));
  const cancel = button("Cancel", () => element.close());
  const form = h(
    "form",
    text && h("p.muted", text),
    content,
    usual,
    folded.length > 0 && h("details", h("summary", "More settings"), h("div.fields", folded)),
    problem,
    h("div.actions", cancel, h(`button.button.${danger ? "danger" : "primary"}`, action)),
  );
  form.onchange = () => rows.forEach((row) => (row.element.hidden = !row.when(form)));
  form.onchange();
  // A browser cannot point at a fault in a field that is folded away.
  const unfold = ({ target }) => target.closest("details")?.toggleAttribute("open", true);
  form.addEventListener("invalid", unfold, { capture: true });
  const element = dialog(title, form);
  onSubmit(form, problem, async () => {
    const shown = rows.filter((row) => !row.element.hidden);
    await submit(Object.fromEntries(shown.map(({ field }) => [field.name, valueOf(field, form)])));
    element.close();
  });
  return form;
}

/** Unless an `action` is given, the button repeats the verb that the title begins with. */
export const confirmDialog = (title, text, submit, action = title.split(" ")[0]) =>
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
    const box = h("input", { type, checked: Boolean(value), ...properties });
    return h("label.check", box, h("span", label, note));
  }
  if (type === "choices") {
    const boxes = choices(label, options, properties, value);
    return h("fieldset.field", h("legend", label), boxes, note);
  }
  const control = options
    ? select(options, { ...properties, value })
    : type === "textarea"
      ? h("textarea", { rows: 5, ...properties, value })
      : h("input", { type, autocomplete: "off", ...properties, value });
  return h(`div.field.${half ? "half" : ""}`, h("label", h("span", label), control), note);
}

function choices(title, options, { searchable, ...properties }, ticked) {
  const boxes = options.map((option) => {
    const [value, label = value, hint] = [option].flat();
    const box = { type: "checkbox", label, hint, ...properties, value };
    return labelled(box, ticked?.includes(value));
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

/** `items()` is asked at each click. */
export const menuButton = (label, items) =>
  iconButton("more", label, (event) => menu(event, items()));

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
