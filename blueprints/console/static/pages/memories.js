// What is remembered.

import { collect, remove, session } from "../session.js";
import { button, empty, h, iconButton } from "../ui/dom.js";
import { date } from "../ui/format.js";
import { confirmDelete, moreLink, page, redrawing, tableCard } from "./page.js";

export async function memoriesPage(wanted) {
  const { items, more } = await collect("/v1/memories", { all: true }, Number(wanted) || 100);
  const forget = ({ id }) => redrawing(() => remove(`/v1/memories/${id}`));
  const columns = {
    Fact: (memory) => h("span", { dir: "auto" }, memory.text),
    About: (memory) => memory.user_id ?? "You",
    Learned: (memory) => h("a", { href: `#/c/${memory.conversation_id}` }, date(memory.created_at)),
    "": (memory) => iconButton("trash", "Forget this", forget(memory)),
  };
  const warning = "This erases your own memories, and those kept for your projects' users.";
  const forgetAll = () =>
    confirmDelete("/v1/memories?all=true", "Forget everything?", warning, "Forget all");
  const text = "Facts carried from one conversation to the next.";
  const hint = session.user.admin
    ? "Facts appear here after longer conversations, if the server has REJOINDER_REFLECTION_MODEL set."
    : "Facts appear here after longer conversations, if an admin has turned memory on.";
  return page(
    "memories",
    { text, action: items.length > 0 && button("Forget all", forgetAll) },
    tableCard(columns, items) || empty("memory", "Nothing is remembered", hint),
    more && moreLink("memories", items.length),
  );
}
