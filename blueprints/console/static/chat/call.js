// One call of a tool: folded with its arguments and result, or laid open for approval.

import { announceToAllTabs, api } from "../session.js";
import { onSubmit } from "../ui/dialog.js";
import { actions, badge, button, fill, h } from "../ui/dom.js";
import { duration, indentedJson, moment } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { explain, toast } from "../ui/toast.js";

const STATES = {
  queued: ["Queued"],
  asking: ["Needs approval", "warn"],
  answered: ["Answered"],
  approved: ["Approved"],
  running: ["Running", "busy"],
  done: ["Done", "good"],
  failed: ["Failed", "bad"],
  denied: ["Denied", "bad"],
  not_run: ["Not run"],
  unknown: ["Outcome unknown", "warn"],
};
// No address is loaded, since that would reveal the reader to its host, and no SVG.
const IMAGE = /^data:image\/(png|jpeg|gif|webp);base64,/;
const MAX_REASON = 2000;

// A call that was unfolded stays so when the stored reply takes the live one's place.
const unfolded = new Set();

export class CallView {
  element = h("div.call");
  #runId;
  #call;
  #fold;
  #summary = h("summary");
  #body = h("div.call-body");
  #form = null;

  /** `call` is a step of a message or a run, or an event's data. */
  constructor(runId, call) {
    [this.#runId, this.#call] = [runId, call];
    const key = `${runId} ${call.call_id}`;
    const ontoggle = () => (this.#fold.open ? unfolded.add(key) : unfolded.delete(key));
    this.#fold = h("details", { open: unfolded.has(key), ontoggle }, this.#summary, this.#body);
    fill(this.#body, this.#arguments());
    fill(this.element, this.#fold);
    if ("output" in call) this.end(call);
    else this.#show(call.started_at ? "running" : "queued");
  }

  start() {
    this.#show("running");
  }

  end({ output, attachments, is_error, outcome }) {
    const result = h("pre.result", { tabIndex: 0, dir: "auto" }, output);
    const shown = part("Result", result, attachments.map(attachment));
    fill(this.#body, this.#arguments(), shown);
    this.#show(Object.hasOwn(STATES, outcome) ? outcome : is_error ? "failed" : "done");
  }

  /** Whether the server still waits for an answer to this call. */
  setPending(pending, expiresAt) {
    if (!pending && this.#form) this.#show("answered");
    // A poll that began before our own answer may end after it.
    if (!pending || this.element.dataset.state !== "queued") return;
    this.#show("asking");
    this.#fold.hidden = true;
    this.element.append((this.#form = this.#approval(expiresAt)));
  }

  #show(state) {
    const hadFocus = this.#form?.contains(document.activeElement);
    this.#form?.remove();
    this.#form = null;
    this.#fold.hidden = false;
    this.element.dataset.state = state;
    fill(this.#summary, icon("right"), this.#heading(state));
    if (hadFocus) this.#summary.focus({ preventScroll: true });
  }

  #heading(state) {
    const { name, server, duration_ms: took } = this.#call;
    return [
      h("span.call-name", h("strong", name), " ", h("span.muted", server)),
      took != null && h("small", duration(took)),
      badge(...STATES[state]),
    ];
  }

  #arguments() {
    return part("Arguments", h("pre", indentedJson(this.#call.arguments || "{}")));
  }

  #approval(expiresAt) {
    const { name, server, call_id: id } = this.#call;
    const label = "Reason for denying (optional)";
    const reason = h("input", { "aria-label": label, placeholder: label, maxLength: MAX_REASON });
    const problem = h("p.problem", { role: "alert" });
    const approve = () => this.#answer("approved", api.approve(this.#runId, id));
    const deny = () =>
      this.#answer("denied", api.deny(this.#runId, id, { reason: reason.value.trim() }));
    // Deny is the submit button, so that Enter in the reason never approves.
    const buttons = actions(h("button.button", "Deny"), button("Approve", approve, "primary"));
    const form = h(
      "form.approval",
      { "aria-label": `Approve ${name} on ${server}?` },
      h("header", icon("tool"), this.#heading("asking")),
      h(
        "div.call-body",
        this.#arguments(),
        problem,
        h("div.answer", reason, buttons),
        expiresAt && h("small", `Without an answer it is denied on ${moment(expiresAt)}.`),
      ),
    );
    onSubmit(form, problem, deny);
    return form;
  }

  async #answer(state, sending) {
    try {
      await sending;
      if (["asking", "answered"].includes(this.element.dataset.state)) this.#show(state);
    } catch (error) {
      if (error.status !== 409) throw error;
      toast(explain(error), "bad"); // not in the form, which is about to go
    } finally {
      announceToAllTabs("runs");
    }
  }
}

const part = (title, ...content) => h("div", h("small", title), content);

function attachment(uri) {
  if (IMAGE.test(uri)) return h("img", { src: uri, alt: "An image from the tool" });
  const kind = uri.match(/^data:([^;,]{1,100})/)?.[1] ?? "a link";
  return h("small", `An attachment (${kind}) is not shown.`);
}
