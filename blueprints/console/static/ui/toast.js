// Says what happened, and what to do next.

import { session } from "../session.js";

const PLAIN_WORDS = [
  [/requests_per_minute/g, "requests a minute"],
  [/monthly_budget_usd of /g, "monthly budget of $$"],
  [/the caller's allowed_models/g, "those that you may use"],
];
const FOR_OPERATORS =
  /\b(base|model)Config\.|REJOINDER_|lower max_tokens|server's log|Add a provider/;

export function toast(text, tone = "") {
  const area = document.getElementById("toasts");
  const note = Object.assign(document.createElement("div"), {
    className: `toast ${tone}`,
    textContent: text,
  });
  area.append(note);
  area.togglePopover(false); // showing it again puts it above any open dialog
  area.togglePopover(true);
  setTimeout(() => note.remove(), tone ? 8000 : 2000);
}

/** A server's message for this user. Only an admin is told of settings, and how to change them. */
export function plainly(message) {
  if (session.user?.admin) return message;
  const reworded = PLAIN_WORDS.reduce((text, words) => text.replace(...words), message);
  const sentences = reworded.split(/(?<=\.) /);
  const kept = sentences.filter((sentence) => !FOR_OPERATORS.test(sentence));
  return kept.length < sentences.length ? [...kept, "Ask an admin."].join(" ") : reworded;
}

export function explain(error) {
  const said = plainly(error.message).replace(/[^.!?]$/, "$&.");
  if (error.status === 0) return `${said} Check your connection, then try again.`;
  if (error.status === 429 && error.retryAfter < 3600)
    return `${said} Try again in ${error.retryAfter ?? 30} s.`;
  if (error.status === 500)
    return plainly("Something went wrong on the server. Try again. The server's log says why.");
  return said;
}

/** An event handler that shows its failure, and ignores a second click while it is at work. */
export function guarded(action) {
  let busy = false;
  return async (event) => {
    if (busy) return;
    busy = true;
    try {
      await action(event);
    } catch (error) {
      if (error.name !== "AbortError") toast(explain(error), "bad");
    } finally {
      busy = false;
    }
  };
}
