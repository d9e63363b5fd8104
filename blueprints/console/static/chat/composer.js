// The box to write in. What is typed or attached stays until the server has it, also across a reload.

import { session } from "../session.js";
import { h, iconButton, submitOnEnter } from "../ui/dom.js";
import { onSubmit } from "../ui/dialog.js";
import { acceptFiles, fileInput } from "../ui/files.js";
import { icon } from "../ui/icons.js";
import { guarded } from "../ui/toast.js";
import { trayOf } from "./tray.js";

/** `send` gets the text, more fields for the message, and what to call once the server has it. */
export function composer(draftName, { send, stop, picker, signal }) {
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
  const tray = trayOf(key);
  const chooser = fileInput(attach);
  const attachButton = iconButton("attach", "Attach files", () => chooser.click(), {
    className: "icon-button attach",
  });
  const box = h("div.box", attachButton, chooser, picker, input, sendButton, stopButton);
  const waiting = h("small.queued", { role: "status" });
  const form = h("form.composer", problem, waiting, tray.element, box);
  const isEmpty = () => !input.value.trim() && !tray.items.length;

  function attach(files) {
    tray.add(files);
    input.focus();
  }

  function setDraft(text) {
    if (input.value !== text) input.value = text;
    sessionStorage.setItem(key, text);
    sendButton.disabled = isEmpty();
  }

  tray.onChange = () => {
    sendButton.disabled = isEmpty();
    problem.textContent = "";
  };
  acceptFiles(attach, {
    label: "Drop files to attach them",
    signal,
    isActive: () => form.isConnected && !document.querySelector("dialog[open]"),
  });

  input.oninput = () => setDraft(input.value);
  input.onkeydown = submitOnEnter(() => stopButton.hidden || guarded(stop)());
  onSubmit(form, problem, async () => {
    const text = input.value;
    if (isEmpty() || sendButton.hidden) return;
    if (tray.isBusy) waiting.textContent = "Sending once the files are ready…";
    const files = await tray.ready().finally(() => (waiting.textContent = ""));
    if (!files || signal.aborted) return; // the user removed one or left, so it stays a draft
    const fields = files.length ? { attachments: files.map(({ stored }) => stored.id) } : {};
    await send(text, fields, () => {
      tray.drop(files);
      setDraft(input.value.startsWith(text) ? input.value.slice(text.length) : input.value);
    });
    input.focus();
  });
  setDraft(sessionStorage.getItem(key) ?? "");

  return {
    element: form,
    get busy() {
      return sendButton.hidden;
    },
    set busy(busy) {
      if (document.activeElement === stopButton && !busy) input.focus();
      [sendButton.hidden, stopButton.hidden] = [busy, !busy];
    },
  };
}
