// What is remembered.

import { collect, remove, session } from "../session.js";
import { confirmDialog } from "../ui/dialog.js";
import { button, empty, h, iconButton } from "../ui/dom.js";
import { date } from "../ui/format.js";
import { moreLink, page, redrawing, table } from "./page.js";

export async function memoriesPage(wanted) {
  const { items, more } = await collect("/v1/memories", { all: true }, Number(wanted) || 100);
  const columns = {
    Fact: (memory) => h("span", { dir: "auto" }, memory.text),
    About: (memory) => memory.user_id ?? "You",
    Learned: (memory) => h("a", { href: `#/c/${memory.conversation_id}` }, date(memory.created_at)),
    "": (memory) =>
      iconButton(
        "trash",
        "Forget this",
        redrawing(() => remove(`/v1/memories/${memory.id}`)),
      ),
  };
  const warning = "This erases your own memories, and those kept for your projects' users.";
  const forgetAll = () =>
    confirmDialog(
      "Forget everything?",
      warning,
      "Forget all",
      redrawing(() => remove("/v1/memories", { all: true })),
    );
  return page(
    "memories",
    {
      text: "Facts carried from one conversation to the next.",
      action: items.length > 0 && button("Forget all", forgetAll),
    },
    items.length
      ? h("div.card", table(columns, items))
      : empty(
          "memory",
          "Nothing is remembered",
          session.user.admin
            ? "Facts appear here after longer conversations, if the server has REJOINDER_REFLECTION_MODEL set."
            : "Facts appear here after longer conversations, if an admin has turned memory on.",
        ),
    more && moreLink("memories", items.length),
  );
}
