// The list of conversations, with search, and the ways to the other pages.

import { announce, api, collect, events, go, post, session, signOut } from "../session.js";
import { formDialog, menu } from "../ui/dialog.js";
import { button, closeDrawer, closeSidebar, fill, h, iconButton } from "../ui/dom.js";
import * as field from "../ui/fields.js";
import { icon } from "../ui/icons.js";
import { switchTheme } from "../ui/theme.js";
import { explain, toast } from "../ui/toast.js";
import { conversationMenu, isOpen, titleOf } from "./actions.js";
import { waitingConversations } from "./waiting.js";

const PAGE = 40;
const DAY = 86_400_000;

export function sidebar(signal) {
  const list = h("nav.conversations", { "aria-label": "Conversations" });
  const search = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search conversations",
    maxLength: 200,
  });
  const archive = iconButton("archive", "Show archived conversations", toggleArchive, {
    "aria-pressed": false,
  });
  let [wanted, archived, latest, typing, found, drawn] = [PAGE, false, 0];
  let [waiting, latestCheck] = [[], 0];

  // Marked in place: redrawing would take the focus.
  function markWaiting() {
    for (const mark of list.querySelectorAll(".needs-approval"))
      mark.hidden = !waiting.includes(mark.dataset.id);
  }

  async function checkWaiting() {
    const check = ++latestCheck;
    const ids = await waitingConversations().catch(() => waiting);
    if (check !== latestCheck) return;
    waiting = ids;
    markWaiting();
  }

  async function load() {
    const [turn, q] = [++latest, search.value.trim() || null];
    const loaded = await conversations(q, archived, wanted).catch((error) => ({ error }));
    if (turn !== latest) return;
    found = { ...loaded, q, archived };
    draw();
  }

  /** The open chat tells of its own changes, which saves reading the list at each message. */
  function update({ detail: changed }) {
    if (!found?.items?.some(({ id }) => id === changed.id) || found.q) return load();
    found.items = found.items
      .map((one) => (one.id === changed.id ? { ...changed } : one))
      .sort((one, other) => new Date(other.last_activity_at) - new Date(one.last_activity_at));
    draw();
  }

  function draw() {
    const state = JSON.stringify([found, location.hash]);
    if (state === drawn) return; // redrawing would take the focus and close an open menu
    drawn = state;
    if (found.error)
      return fill(list, h("p.note", explain(found.error)), button("Try again", load, "quiet"));
    const lack = found.q
      ? "Nothing matches."
      : found.archived
        ? "Nothing is archived."
        : "Your conversations will appear here.";
    fill(
      list,
      found.items.length ? grouped(found) : h("p.note", lack),
      found.more && button("Show more", more, "quiet"),
    );
    markWaiting();
  }

  function more() {
    wanted += PAGE;
    return load();
  }

  function toggleArchive() {
    archive.ariaPressed = archived = !archived;
    return load();
  }

  search.oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(load, 200);
  };
  events.addEventListener("conversations", load, { signal });
  events.addEventListener("conversation", update, { signal });
  events.addEventListener("return", load, { signal });
  addEventListener("hashchange", load, { signal });
  for (const name of ["conversations", "return", "runs", "waiting"])
    events.addEventListener(name, checkWaiting, { signal });
  addEventListener("hashchange", checkWaiting, { signal });
  load();
  checkWaiting();

  const name = session.user.name || session.user.email;
  return h(
    "aside.sidebar",
    {
      onkeydown: ({ key }) => key === "Escape" && closeDrawer(),
      onclick: ({ target }) => target.closest("a") && closeDrawer(),
    },
    h(
      "header",
      h("a.brand", { href: "#/" }, h("img", { src: "console/icon.svg", alt: "" }), "Rejoinder"),
      iconButton("sidebar", "Close the sidebar", closeSidebar),
    ),
    h(
      "a.button",
      { href: "#/", onclick: () => location.hash === "#/" && announce("redraw") },
      icon("plus"),
      "New chat",
    ),
    h("div.search", icon("search"), search, archive),
    list,
    h(
      "footer",
      h("a.row", { href: "#/assistants" }, icon("sliders"), "Manage"),
      session.user.admin && h("a.row", { href: "#/usage" }, icon("chart"), "Observe"),
      h(
        "button.row",
        { onclick: accountMenu, "aria-label": `Account: ${name}` },
        h("span.avatar", [...name][0]),
        h("span.clip", name),
      ),
    ),
  );
}

/** Pinned ones are all listed, however old. */
async function conversations(q, archived, wanted) {
  const path = "/v1/conversations";
  if (q || archived) return collect(path, { q, archived }, wanted);
  const [pinned, others] = await Promise.all([
    collect(path, { pinned: true }),
    collect(path, { pinned: false }, wanted),
  ]);
  return { ...others, items: [...pinned.items, ...others.items] };
}

function grouped({ items, q, archived }) {
  const groups = Map.groupBy(
    items.toSorted((one, other) => (archived ? 0 : other.pinned - one.pinned)),
    ({ pinned, last_activity_at }) =>
      archived ? "Archived" : pinned ? "Pinned" : age(last_activity_at),
  );
  return [...groups].map(([heading, members]) => [
    h("h2", heading),
    members.map((one) => item(one, q)),
  ]);
}

function age(time) {
  const days = (new Date().setHours(24, 0, 0, 0) - new Date(time)) / DAY;
  return days <= 1 ? "Today" : days <= 2 ? "Yesterday" : days <= 7 ? "This week" : "Earlier";
}

function item(conversation, q) {
  const { id, snippet_turn: turn } = conversation;
  const href = turn ? `#/c/${id}/${turn}/${new URLSearchParams({ q })}` : `#/c/${id}`;
  const link = h(
    "a",
    {
      href,
      "aria-current": isOpen(conversation) ? "page" : null,
      onclick: () => turn && location.hash === href && announce("redraw"),
    },
    h("span.clip", { dir: "auto" }, titleOf(conversation)),
    conversation.snippet && h("small.clip", { dir: "auto" }, conversation.snippet),
    h("small.needs-approval", { hidden: true, "data-id": conversation.id }, "Needs approval"),
  );
  return h(
    "div.item",
    link,
    conversationMenu(`Options for ${titleOf(conversation)}`, conversation),
  );
}

function accountMenu(event) {
  menu(event, [
    !session.user.admin && ["chart", "Your usage", () => go("/usage")],
    ["theme", "Switch theme", switchTheme],
    session.user.has_password && ["key", "Change password", changePassword],
    ["info", "API reference", () => open("docs", "_blank", "noopener")],
    ["out", "Sign out", signOut],
  ]);
}

function changePassword() {
  const secret = (autocomplete, minLength) => ({ required: true, autocomplete, minLength });
  formDialog({
    title: "Change password",
    text: "This signs you out everywhere else.",
    fields: [
      field.password("currentPassword", "Current password", secret("current-password")),
      field.password("newPassword", "New password", secret("new-password", 8)),
    ],
    async submit(values) {
      await post("/v1/auth/password", values).catch((error) => {
        throw error.code === "invalid_credentials"
          ? new Error("That is not your current password.")
          : error;
      });
      await api.login(session.user.email, values.newPassword);
      toast("Password changed");
    },
  });
}
