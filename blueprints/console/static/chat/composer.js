// The box to write in. What is typed stays until the server has it, also across a reload.

import { session } from "../session.js";
import { h, iconButton, isSubmit } from "../ui/dom.js";
import { onSubmit } from "../ui/dialog.js";
import { icon } from "../ui/icons.js";
import { guarded } from "../ui/toast.js";

export function composer(draftName, { send, stop, picker }) {
  const key = `rejoinder.draft.${session.user.id}.${draftName}`;
  const input = h("textarea", {
    rows: 1,
    placeholder: "Send a message",
    "aria-label": "Message",
    dir: "auto",
    "data-focus": "",
  });
  const sendButton = h(
    "button.send",
    { "aria-label": "Send", title: "Send (Enter)" },
    icon("send"),
  );
  const stopButton = iconButton("stop", "Stop", stop, { className: "send", hidden: true });
  const problem = h("p.problem", { role: "alert" });
  const form = h("form.composer", problem, h("div.box", picker, input, sendButton, stopButton));

  function setDraft(text) {
    if (input.value !== text) input.value = text;
    sessionStorage.setItem(key, text);
    sendButton.disabled = !text.trim();
  }

  input.oninput = () => setDraft(input.value);
  input.onkeydown = (event) => {
    if (event.key === "Escape" && !event.isComposing && !stopButton.hidden) guarded(stop)();
    if (!isSubmit(event)) return;
    event.preventDefault();
    form.requestSubmit();
  };
  onSubmit(form, problem, async () => {
    const text = input.value;
    if (!text.trim() || sendButton.hidden) return;
    await send(text, () =>
      setDraft(input.value.startsWith(text) ? input.value.slice(text.length) : input.value),
    );
    input.focus();
  });
  setDraft(sessionStorage.getItem(key) ?? "");

  return {
    element: form,
    set busy(busy) {
      if (document.activeElement === stopButton && !busy) input.focus();
      [sendButton.hidden, stopButton.hidden] = [busy, !busy];
    },
  };
}
