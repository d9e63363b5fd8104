// One turn: what the user said, the reply, and what can be done with each.

import { get, go, put } from "../session.js";
import { onSubmit } from "../ui/dialog.js";
import { actions, button, copyButton, fill, h, iconButton, submitOnEnter } from "../ui/dom.js";
import { plainly } from "../ui/toast.js";
import { fork } from "./actions.js";
import { attachmentList } from "./attachments.js";
import { compare } from "./compare.js";
import { isLive } from "./live.js";
import { liveReply, notice, storedReply } from "./reply.js";
import { unreached } from "./unreached.js";

const LABELS = { tool: "Tool result", system: "Instructions" };
const INCOMPLETE = {
  length: "The reply was cut off at the model's length limit.",
  content_filter: "The reply was stopped by the provider's content filter.",
};
const CONTINUE = "Continue from where you stopped.";

/** Messages, oldest first, as turns. Each shows the version being written, or else the chosen one. */
export function turnsOf(messages) {
  return [...Map.groupBy(messages, (message) => message.turn)].flatMap(([number, all]) => {
    const versions = [...Map.groupBy(all, (message) => message.version).values()].map(versionOf);
    const shown =
      versions.findLast(({ run }) => isLive(run)) ?? versions.find(({ chosen }) => chosen);
    return shown ? { number, ...shown } : []; // an edit has dropped it
  });
}

function versionOf(messages) {
  const [{ version, versions, chosen }] = messages;
  const replies = messages.filter(({ role }) => role === "assistant");
  const said = messages.filter(({ role }) => role !== "assistant");
  const reply = replies.at(-1);
  const runs = said.flatMap((message) => message.runs);
  const run =
    runs.find(({ run_id }) => run_id === reply?.message_id) ??
    runs.find(({ purpose }) => purpose === "chat");
  const compared = runs.some(({ eval_id }) => eval_id);
  return { version, versions, chosen, said, replies, reply, run, compared };
}

/** `chat` is the open conversation: `{ conversation, models, tools, signal, send, choose, reload, ended }`. */
export function turnView(turn, chat, isLast) {
  const live = isLive(turn.run);
  const reply = live
    ? [
        turn.replies.filter(({ message_id }) => message_id !== turn.run.run_id).map(storedReply),
        liveReply(turn.run.run_id, chat.signal, (last) => chat.ended(turn.number, last)),
      ]
    : finished(turn, chat);
  const questions = turn.said.map((message) =>
    question(message, chat, !live && message === turn.said.at(-1) && message.role === "user"),
  );
  const usesTools = chat.tools.names.length > 0;
  const warnings = turn.run && unreached(turn.run.run_id, usesTools && (live || isLast));
  return h(
    "section.turn",
    { "data-turn": turn.number },
    questions,
    h("div.reply", warnings, reply),
  );
}

function question(message, chat, editable) {
  const element = h("div.question", { "aria-live": "off" });
  const files = attachmentList(message);
  const hasText = Boolean(message.content.text.trim()) || !files;
  const label = message.role in LABELS && h("small", LABELS[message.role]);
  const show = () =>
    fill(
      element,
      files,
      hasText && h("p.verbatim.bubble", { dir: "auto" }, label, message.content.text),
      h(
        "div.tools",
        hasText && copyButton(() => message.content.text),
        editable && !chat.conversation.archived_at && iconButton("edit", "Edit", edit),
      ),
    );

  function edit() {
    const input = h("textarea", {
      value: message.content.text,
      required: !files,
      "aria-label": "Edit the message",
      dir: "auto",
    });
    const problem = h("p.problem", { role: "alert" });
    const buttons = actions(button("Cancel", cancel), h("button.button.primary", "Send again"));
    const form = h("form.editor", files, input, problem, buttons);
    input.onkeydown = submitOnEnter(cancel);
    onSubmit(form, problem, () => chat.send(input.value, { retry_of: message.message_id }));
    fill(element, form);
    input.focus();
  }

  function cancel() {
    show();
    element.querySelector("[aria-label=Edit]").focus();
  }

  show();
  return element;
}

function finished(turn, chat) {
  const { reply, run, said } = turn;
  const open = !chat.conversation.archived_at;
  const retry =
    open &&
    said.length > 0 &&
    (() => chat.send(said.at(-1).content.text, { retry_of: said.at(-1).message_id }));
  const mayCompare = open && run?.status === "succeeded" && run.purpose === "chat";
  const text = () =>
    turn.replies
      .map(({ content }) => content.text)
      .filter(Boolean)
      .join("\n\n");
  return [
    turn.replies.map(storedReply),
    run?.status === "failed" && failure(run, reply, retry),
    reply?.incomplete_reason && incomplete(reply.incomplete_reason, chat),
    h(
      "div.tools",
      { "aria-live": "off" },
      turn.versions > 1 && pager(turn, chat),
      reply && copyButton(text, "Copy the reply"),
      reply && run && thumbs(run),
      retry && iconButton("retry", "Retry", retry),
      mayCompare && iconButton("compare", "Compare with other models", () => compare(turn, chat)),
      reply &&
        iconButton("fork", "Fork from here", () => fork(chat.conversation, reply.message_id)),
      run && iconButton("info", "Inspect the run", () => go(`/run/${run.run_id}`)),
      h("span.muted.clip", reply?.model, reply?.status === "cancelled" && " · Stopped"),
    ),
  ];
}

function failure(run, partial, retry) {
  const what = partial ? "The reply broke off." : "No reply came.";
  const element = notice(what, retry && button("Try again", retry));
  const say = ({ error }) =>
    (element.querySelector("span").textContent = `${what} ${plainly(error ?? "")}`);
  get(`/v1/runs/${run.run_id}`).then(say, () => {});
  return element;
}

/** Only the last turn shows its Continue: see chat.css. */
function incomplete(reason, chat) {
  const proceed = button("Continue", () => chat.send(CONTINUE, {}), "continue");
  const element = notice(INCOMPLETE[reason], !chat.conversation.archived_at && proceed);
  element.classList.add("incomplete");
  return element;
}

function pager({ number, version, versions }, chat) {
  const step = (name, label, to) =>
    iconButton(name, label, () => chat.choose(number, to), {
      disabled: to < 1 || to > versions,
      "data-repeats": "",
    });
  return h(
    "span.pager",
    step("left", "Previous version", version - 1),
    `${version} / ${versions}`,
    step("right", "Next version", version + 1),
  );
}

function thumbs(run) {
  const labels = { up: "Good reply", down: "Bad reply" };
  const buttons = Object.entries(labels).map(([rating, label]) =>
    iconButton(rating, label, () => rate(run.rating === rating ? null : rating), {
      "aria-pressed": run.rating === rating,
      value: rating,
    }),
  );

  async function rate(rating) {
    run.rating = (await put(`/v1/runs/${run.run_id}/feedback`, { rating })).rating;
    for (const thumb of buttons) thumb.ariaPressed = thumb.value === rating;
  }

  return buttons;
}
