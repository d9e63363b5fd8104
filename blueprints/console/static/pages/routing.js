// Each project's candidates for `auto`, and what the bandit believes about them.

import { chatModels, everything, get, put } from "../session.js";
import { shareBar } from "../ui/charts.js";
import { formDialog } from "../ui/dialog.js";
import { badge, button, empty, h } from "../ui/dom.js";
import * as field from "../ui/fields.js";
import { percent } from "../ui/format.js";
import { named, page, redrawing, table, titledCard } from "./page.js";

const COLUMNS = {
  Model: (arm) => named([arm.logical_model, !arm.available && badge("Unavailable", "bad")]),
  "Chance of being best": (arm) =>
    shareBar(arm.chance_of_being_best, percent(arm.chance_of_being_best)),
  Liked: (arm) => (arm.wins + arm.losses ? percent(arm.mean) : "–"),
  Wins: (arm) => arm.wins.toFixed(1),
  Losses: (arm) => arm.losses.toFixed(1),
};

export async function routingPage() {
  const projects = await everything("/v1/projects");
  const text =
    "The model “auto” learns from thumbs, comparisons, retries and failures. Old evidence fades.";
  if (projects.length)
    return page("routing", { text }, await Promise.all(projects.map(projectCard)));
  const makeKey = h("a.button", { href: "#/keys" }, "Make an API key");
  const none = empty("compare", "No projects yet", "Each project has its own candidates.", makeKey);
  return page("routing", { text }, none);
}

async function projectCard(project) {
  const { arms } = await get(`/v1/projects/${project.id}/bandit`);
  return titledCard(
    { name: project.name, actions: button("Choose candidates", () => configure(project)) },
    arms.length
      ? table(COLUMNS, arms)
      : h("p.note", "No candidates yet, so this project cannot use “auto”."),
  );
}

async function configure(project) {
  const path = `/v1/projects/${project.id}/eval-config`;
  const [config, models] = await Promise.all([get(path), chatModels()]);
  const options = [
    ...new Set([...models.map(({ name }) => name), ...config.candidate_logical_models]),
  ];
  formDialog({
    title: `Candidates for ${project.name}`,
    fields: [
      field.choices("candidate_logical_models", "Candidates", options),
      field.number("max_challengers", "Challengers in a comparison", { min: 1, max: 10 }),
      field.number("cooldown_seconds", "Seconds between comparisons", { min: 0 }),
      field.checkbox("enabled", "Allow comparisons"),
    ],
    values: config,
    submit: redrawing((values) => put(path, values)),
  });
}
