// Recent runs, and one run in full.

import { CallView } from "../chat/call.js";
import { isLive, nextChange, pendingIds } from "../chat/live.js";
import { unreachedNotices } from "../chat/unreached.js";
import { announce, collect, get, stopRun } from "../session.js";
import { badge, button, copyButton, empty, h } from "../ui/dom.js";
import { count, duration, moment, money } from "../ui/format.js";
import { moreLink, named, page, stats, tableCard } from "./page.js";

const TONES = { succeeded: "good", failed: "bad", waiting: "warn" };
const status = (run) => badge(run.status, TONES[run.status]);
const tokens = (usage) =>
  usage
    ? `${usage.estimated ? "about " : ""}${count(usage.prompt_tokens)} / ${count(usage.completion_tokens)}`
    : "–";

export async function runsPage(wanted) {
  const { items, more } = await collect("/v1/runs", {}, Number(wanted) || 50);
  const columns = {
    Run: (run) => [
      h("a", { href: `#/run/${run.run_id}` }, h("strong", run.requested_logical_model)),
      h("small.clamp", run.output_preview || run.error_code),
    ],
    Purpose: (run) => run.purpose,
    Status: status,
    Took: (run) => duration(run.latency_ms),
    Started: (run) => moment(run.created_at),
  };
  const text =
    "Your stored generations, newest first. Plain gateway calls store nothing, and show only under Calls.";
  return page(
    "runs",
    { text },
    tableCard(columns, items) ||
      empty("info", "No runs yet", "Each reply in a conversation is a run."),
    more && moreLink("runs", items.length),
  );
}

export async function runPage(id, signal) {
  const run = await get(`/v1/runs/${id}`);
  const redraw = () => signal.aborted || announce("redraw");
  if (isLive(run)) nextChange(run, signal).then(redraw, () => {});
  const attempts = {
    Attempt: (attempt) => named(`${attempt.model} at ${attempt.provider}`, attempt.error),
    Result: (attempt) => [
      attempt.error_code ? badge(attempt.error_code, "bad") : badge("complete", "good"),
      attempt.seam !== null && badge("continued"),
    ],
    "First output": (attempt) => duration(attempt.first_output_ms),
    Took: (attempt) => duration(attempt.duration_ms),
    "Tokens in / out": (attempt) => tokens(attempt.usage),
  };
  const back =
    run.purpose !== "response" &&
    h("a.button", { href: `#/c/${run.conversation_id}` }, "Open the conversation");
  return page(
    "runs",
    {
      title: [run.requested_logical_model, status(run)],
      text: `${run.purpose} · ${moment(run.created_at)} · ${run.run_id}`,
      action: h("span.actions", isLive(run) && button("Stop", () => stopRun(run.run_id)), back),
    },
    stats({
      Took: duration(run.latency_ms),
      "Tokens in / out": tokens(run.usage),
      Cost: money(run.cost_usd),
      Attempts: run.attempts.length,
    }),
    unreachedNotices(run.tool_servers),
    run.steps.some(({ type }) => type === "tool") && steps(run),
    tableCard(attempts, run.attempts),
    run.output_text &&
      h("section.card.padded", h("h2", "Output"), h("p.verbatim", { dir: "auto" }, withSeams(run))),
    payload("Request", run.request_payload),
    payload("Response", run.response_payload),
  );
}

function steps(run) {
  const modelStep = ({ duration_ms, usage, cost_usd }) => {
    const spent = [
      usage && ` · ${tokens(usage)} tokens`,
      cost_usd != null && ` · ${money(cost_usd)}`,
    ];
    return h("div.model-step", h("strong", "Model"), h("small", duration(duration_ms), spent));
  };
  const toolStep = (step) => {
    const call = new CallView(run.run_id, step);
    call.setPending(pendingIds(run).includes(step.call_id));
    return call.element;
  };
  const views = run.steps.map((step) => (step.type === "tool" ? toolStep(step) : modelStep(step)));
  return h("section.card.padded", { "aria-label": "Steps" }, h("h2", "Steps"), views);
}

function withSeams({ output_text: text, attempts }) {
  const characters = [...text]; // seams count code points
  const cuts = [0, ...new Set(attempts.map(({ seam }) => seam).filter(Boolean))];
  return cuts.map((cut, index) => [
    index > 0 && badge("seam", "seam"),
    characters.slice(cut, cuts[index + 1]).join(""),
  ]);
}

function payload(title, value) {
  if (!value) return null;
  const json = JSON.stringify(value, null, 2);
  const copy = copyButton(() => json, `Copy the ${title.toLowerCase()}`);
  const code = h("pre.payload", { tabIndex: 0 }, h("code", json));
  return h("div.code", h("header", title, copy), code);
}
