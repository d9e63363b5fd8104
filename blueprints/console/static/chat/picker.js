// The choice of model: the last one picked, and each conversation's own.

import { select } from "../ui/dom.js";

const MODEL = "rejoinder.model";

export const keepModel = (id, name) => sessionStorage.setItem(`${MODEL}.${id}`, name);
export const keptModel = (id) => sessionStorage.getItem(`${MODEL}.${id}`);

/** The value "" leaves the choice to the assistant. */
export function modelPicker(models, assistant, used) {
  const own = assistant?.default_logical_model;
  const names = models.map(({ name }) => name);
  const usual = [
    used,
    localStorage.getItem(MODEL),
    models.find((model) => model.is_default)?.name,
    names[0],
  ];
  const options = [own && ["", `${own} (assistant's)`], ...names.map((name) => [name])].filter(
    Boolean,
  );
  const value = own ? "" : usual.find((name) => names.includes(name));
  return select(options, {
    value,
    "aria-label": "Model",
    onchange: ({ target }) => localStorage.setItem(MODEL, target.value),
  });
}
