// The fields that keys and users share.

import { chatModels, get } from "../session.js";

const NO_LIMIT = { type: "number", min: 0, half: true, placeholder: "No limit" };

export async function limitFields(allowed) {
  // The list of all types answers 503 while the catalogue is empty.
  const models = (await chatModels()).length ? (await get("/v1/models")).data : [];
  const options = [...new Set([...models.map(({ id }) => id), ...(allowed ?? [])])];
  return [
    { name: "requests_per_minute", label: "Requests a minute", ...NO_LIMIT },
    { name: "monthly_budget_usd", label: "Budget a month, in USD", step: "any", ...NO_LIMIT },
    {
      name: "allowed_models",
      label: "Allowed models",
      type: "choices",
      options,
      hint: "With none ticked, all are allowed.",
    },
    // Only the API can allow no model at all, and saving this form must not undo that unasked.
    ...(allowed?.length === 0
      ? [
          {
            name: "barred",
            label: "Unless one is ticked, keep allowing none",
            type: "checkbox",
            checked: true,
          },
        ]
      : []),
  ];
}

export const withLimits = ({ barred, ...values }) => ({
  ...values,
  allowed_models: values.allowed_models.length || barred ? values.allowed_models : null,
});
