// Says what happened, and what to do next.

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

export function explain(error) {
  const said = error.message.replace(/[^.!?]$/, "$&.");
  if (error.status === 0) return `${said} Check your connection, then try again.`;
  if (error.status === 429 && error.retryAfter < 3600)
    return `${said} Try again in ${error.retryAfter ?? 30} s.`;
  if (error.status === 500)
    return "Something went wrong on the server. Try again; if it lasts, see its log.";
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
