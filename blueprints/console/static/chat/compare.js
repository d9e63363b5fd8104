// Other models answer the same request side by side, and the user picks the winner.

import { post } from "../session.js";
import { dialog, formDialog } from "../ui/dialog.js";
import { badge, button, h } from "../ui/dom.js";
import * as field from "../ui/fields.js";
import { liveReply } from "./reply.js";

export async function compare(turn, chat) {
  const begin = async (models) =>
    sideBySide(await post("/v1/evals", { baseline_run_id: turn.run.run_id, models }), turn, chat);
  if (turn.compared) return begin([]);
  const own = chat.models.find(({ name }) => name === turn.run.requested_logical_model);
  const others = chat.models
    .filter(({ candidates }) => `${candidates}` !== `${own?.candidates}`)
    .map(({ name }) => name);
  if (!others.length)
    throw new Error("There is no other model to compare with. An admin can add one.");
  const hasCandidates = chat.conversation.project_id;
  const hint = hasCandidates && "With none ticked, the project's candidates are used.";
  formDialog({
    title: "Compare with other models",
    text: "They get the same request. You pick the reply that stays.",
    fields: [field.choices("models", "Models", others, { hint })],
    values: { models: hasCandidates ? [] : others.slice(0, 1) },
    action: "Compare",
    submit: ({ models }) =>
      models.length || hasCandidates
        ? begin(models)
        : Promise.reject(new Error("Tick at least one model.")),
  });
}

function sideBySide(evaluation, turn, chat) {
  const closing = new AbortController();
  turn.compared = true;

  function column(run) {
    const pick = button("Pick this one", () => crown(run), "primary");
    Object.assign(pick, { disabled: true, hidden: Boolean(evaluation.winner_run_id) });
    const reply = liveReply(
      run.run_id,
      closing.signal,
      ({ event, data }) => (pick.disabled = event !== "completed" || data.interrupted),
    );
    const mark =
      run.run_id === evaluation.winner_run_id
        ? badge("Winner", "good")
        : run === turn.run && badge("Original");
    return h(
      "section.card",
      { "aria-label": run.requested_logical_model },
      h("header", h("h3.clip", run.requested_logical_model), mark),
      reply,
      pick,
    );
  }

  async function crown(run) {
    await post(`/v1/evals/${evaluation.eval_id}/rating`, { winner_run_id: run.run_id });
    element.close();
    await chat.reload(turn.number);
  }

  const columns = [turn.run, ...evaluation.challengers].map(column);
  const element = dialog("Which reply is best?", h("div.columns", columns), "wide");
  element.addEventListener("close", () => closing.abort());
}
