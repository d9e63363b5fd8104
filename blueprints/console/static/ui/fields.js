// Describes the fields of a form. What `more` has besides a `hint`, `half` (of the form's width)
// and `when` goes on the input as properties.

const kind = (usual) => (name, label, more) => ({ name, label, ...usual, ...more });

export const text = kind({});
export const number = kind({ type: "number", half: true });
export const password = kind({ type: "password" });
export const lines = kind({ type: "textarea" });
export const checkbox = kind({ type: "checkbox" });

/** `options` is an object of labels by value, or a list of `[value, label]`. */
export const select = (name, label, options, more) =>
  text(name, label, {
    options: Array.isArray(options) ? options : Object.entries(options),
    ...more,
  });

/** Any number may be ticked. Each option is a name, or `[value, label, hint]`. */
export const choices = (name, label, options, more) =>
  text(name, label, { type: "choices", options, ...more });
