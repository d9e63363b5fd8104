// Each project's candidates for `auto`, and what the bandit believes about them.

import { chatModels, everything, get, put } from "../session.js";
import { shareBar } from "../ui/charts.js";
import { formDialog } from "../ui/dialog.js";
import { badge, button, empty, h } from "../ui/dom.js";
import { percent } from "../ui/format.js";
import { named, page, redrawing, table } from "./page.js";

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
  return page(
    "routing",
    {
      text: "The model “auto” learns from thumbs, comparisons, retries and failures. Old evidence fades.",
    },
    await Promise.all(projects.map(projectCard)),
    !projects.length &&
      empty(
        "compare",
        "No projects yet",
        "Each project has its own candidates.",
        h("a.button", { href: "#/keys" }, "Make an API key"),
      ),
  );
}

async function projectCard(project) {
  const { arms } = await get(`/v1/projects/${project.id}/bandit`);
  return h(
    "section.card.provider",
    { "aria-label": project.name },
    h(
      "header",
      h("h2", project.name),
      button("Choose candidates", () => configure(project)),
    ),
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
      { name: "candidate_logical_models", label: "Candidates", type: "choices", options },
      {
        name: "max_challengers",
        label: "Challengers in a comparison",
        type: "number",
        min: 1,
        max: 10,
        half: true,
      },
      {
        name: "cooldown_seconds",
        label: "Seconds between comparisons",
        type: "number",
        min: 0,
        half: true,
      },
      { name: "enabled", label: "Allow comparisons", type: "checkbox" },
    ],
    values: config,
    submit: redrawing((values) => put(path, values)),
  });
}
