// The fields that keys and users share.

import { chatModels, get } from "../session.js";
import * as field from "../ui/fields.js";

const NO_LIMIT = { min: 0, placeholder: "No limit" };

export async function limitFields(allowed) {
  // The list of all types answers 503 while the catalogue is empty.
  const models = (await chatModels()).length ? (await get("/v1/models")).data : [];
  const options = [...new Set([...models.map(({ id }) => id), ...(allowed ?? [])])];
  const hint = "With none ticked, all are allowed.";
  return [
    field.number("requests_per_minute", "Requests a minute", NO_LIMIT),
    field.number("monthly_budget_usd", "Budget a month, in USD", { step: "any", ...NO_LIMIT }),
    field.choices("allowed_models", "Allowed models", options, { hint }),
    // Only the API can allow no model at all, and saving this form must not undo that unasked.
    allowed?.length === 0 &&
      field.checkbox("barred", "Unless one is ticked, keep allowing none", { checked: true }),
  ];
}

export const withLimits = ({ barred, ...values }) => ({
  ...values,
  allowed_models: values.allowed_models.length || barred ? values.allowed_models : null,
});
