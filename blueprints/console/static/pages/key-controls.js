// Capping and revoking a key, from the list of keys or from its usage.

import { put, session } from "../session.js";
import { formDialog } from "../ui/dialog.js";
import { limitFields, withLimits } from "./limits.js";
import { confirmDelete, redrawing } from "./page.js";

export const isOwn = (project) => project.user_id === session.user.id;

const titleOf = (project) =>
  isOwn(project) ? `“${project.name}”` : `“${project.name}” (${project.user_name ?? "no name"})`;

export async function cap(project) {
  formDialog({
    title: "Cap the key",
    text: `The owner of ${titleOf(project)} can set stricter limits, but cannot lift these. To limit their other keys and their login too, edit the user.`,
    fields: await limitFields(project.cap?.allowed_models),
    values: project.cap ?? {},
    submit: redrawing((values) => put(`/v1/projects/${project.id}/cap`, withLimits(values))),
  });
}

export function liftCap(project) {
  const warning = `Only its owner's limits will hold for ${titleOf(project)}.`;
  confirmDelete(`/v1/projects/${project.id}/cap`, "Lift the cap?", warning);
}

export function revoke(project) {
  const keeper = isOwn(project) ? "you" : "its owner";
  const warning = `The key of ${titleOf(project)} stops working at once. Its conversations stay with ${keeper}.`;
  confirmDelete(`/v1/projects/${project.id}`, "Revoke the key?", warning);
}
