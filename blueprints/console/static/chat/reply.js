// A model's reply: stored, or followed as it is written.

import { api } from "../session.js";
import { fill, h } from "../ui/dom.js";
import { duration } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { GrowingProse, prose } from "../ui/markdown.js";
import { explain } from "../ui/toast.js";

const thoughts = (label, text) =>
  h("details.reasoning", h("summary", icon("right"), h("span", label)), h("p.verbatim", text));
const thoughtFor = (ms) => (ms >= 1000 ? `Thought for ${duration(ms)}` : "Thought for a moment");

export const notice = (text, ...actions) =>
  h("div.notice", { role: "status" }, icon("alert"), h("span", text), actions);

export function storedReply(message) {
  const call = ({ function: { name, arguments: given } }) => thoughts(`Called ${name}`, given);
  return [
    message.reasoning && thoughts(thoughtFor(message.reasoning_ms), message.reasoning),
    message.content.text && prose(message.content.text),
    message.tool_calls.map(call),
  ];
}

/** `onEnd` gets the run's last event. */
export function liveReply(runId, signal, onEnd) {
  const element = h("div.live", { "aria-busy": true });
  const status = h("p.status");
  let text, reasoning, began;

  function reset() {
    [text, reasoning, began] = [new GrowingProse(), thoughts("Thinking…", ""), null];
    reasoning.hidden = true;
    fill(element, reasoning, text.element, status);
  }

  function show({ event, data }) {
    status.textContent = event === "reconnecting" ? "Reconnecting…" : "";
    if (event === "restart") reset();
    if (event === "reasoning_delta") {
      began ??= Date.now();
      reasoning.hidden = false;
      reasoning.lastChild.append(data.delta);
    } else if (began && !text.text && ["content_delta", "completed", "error"].includes(event)) {
      reasoning.querySelector("span").textContent = thoughtFor(Date.now() - began);
    }
    if (event === "content_delta") text.append(data.delta);
  }

  async function follow() {
    let last;
    for await (last of api.follow(runId, { signal })) show(last);
    await text.finish();
    return last;
  }

  reset();
  follow()
    .catch((error) => ({ event: "error", data: { message: explain(error) } }))
    .then((last) => {
      if (signal.aborted) return;
      element.ariaBusy = false;
      status.replaceWith(last.event === "error" ? notice(last.data.message) : "");
      onEnd(last);
    });
  return element;
}
