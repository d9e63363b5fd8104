// What can be done with a whole conversation.

import { announce, api, go, post, put, remove } from "../session.js";
import { confirmDialog, formDialog, menuButton } from "../ui/dialog.js";
import * as field from "../ui/fields.js";
import { save } from "../ui/files.js";
import { keepServers, keptServers } from "./server-picker.js";

export const titleOf = (conversation) => conversation.title || conversation.preview || "New chat";

const pathOf = (conversation) => `/v1/conversations/${conversation.id}`;
export const isOpen = (conversation) =>
  location.hash.split("/", 3).join("/") === `#/c/${conversation.id}`;

export const conversationMenu = (label, conversation) =>
  menuButton(label, () => actionsOf(conversation));

function actionsOf(conversation) {
  const [archived, pinned] = [Boolean(conversation.archived_at), conversation.pinned];
  const changing = (changes) => () => change(conversation, changes);
  return [
    ["edit", "Rename", () => rename(conversation)],
    !archived && ["pin", pinned ? "Unpin" : "Pin", changing({ pinned: !pinned })],
    ["fork", "Duplicate", () => fork(conversation)],
    ["download", "Export as Markdown", () => download(conversation, "markdown", "md")],
    ["download", "Export as JSON", () => download(conversation, "json", "json")],
    ["archive", archived ? "Restore" : "Archive", changing({ archived: !archived })],
    ["trash", "Delete", () => erase(conversation)],
  ];
}

export async function change(conversation, changes) {
  await put(pathOf(conversation), changes);
  announce("return"); // the sidebar and the open chat catch up, and keep their places
}

export async function fork(conversation, messageId) {
  const { id } = await post(`${pathOf(conversation)}/fork`, { message_id: messageId });
  keepServers(id, keptServers(conversation.id));
  go(`/c/${id}`);
}

function rename(conversation) {
  formDialog({
    title: "Rename the conversation",
    fields: [field.text("title", "Title", { maxLength: 255, required: true })],
    values: { title: titleOf(conversation) },
    submit: (values) => change(conversation, values),
  })
    .elements.namedItem("title")
    .select();
}

function erase(conversation) {
  const warning = `“${titleOf(conversation)}” and what was learned from it will be gone for good.`;
  confirmDialog("Delete the conversation?", warning, async () => {
    await remove(pathOf(conversation));
    keepServers(conversation.id, null);
    if (isOpen(conversation)) go("/");
    announce("conversations");
  });
}

async function download(conversation, format, extension) {
  const response = await api.fetch("GET", `${pathOf(conversation)}/export`, { query: { format } });
  save(await response.blob(), `${titleOf(conversation).slice(0, 60)}.${extension}`);
}
