// The choice of tool servers: the assistant's, until the user picks others for a conversation.

import { labelled } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";

export const APPROVAL = {
  writes: "Asks unless a tool only reads",
  always: "Asks before every call",
  never: "Never asks",
};

// Kept by id, which outlasts a renaming, and beyond the tab, or tools turned off would come back.
const keyOf = (conversationId) => `rejoinder.servers.${conversationId}`;

export const keptServers = (id) => JSON.parse(localStorage.getItem(keyOf(id)));

export function keepServers(id, serverIds) {
  if (serverIds) localStorage.setItem(keyOf(id), JSON.stringify(serverIds));
  else localStorage.removeItem(keyOf(id));
}

export class ServerPicker {
  /** The ids that the user has picked, or null for the assistant's servers. */
  picked = null;
  #servers;
  #assistant;
  #boxes;
  #opener;

  constructor(servers, onChange = () => {}) {
    this.#servers = servers;
    const rows = servers.map(({ id, name, require_approval }) =>
      labelled({ type: "checkbox", label: name, value: id, hint: APPROVAL[require_approval] }),
    );
    this.#boxes = rows.map((row) => row.querySelector("input"));
    const list = h(
      "div.menu.server-list",
      { popover: "auto", role: "group", "aria-label": "Tool servers" },
      h("small", "Tool servers for this chat"),
      rows,
    );
    this.#opener = h("button", { type: "button", title: "Tools", popoverTargetElement: list });
    this.element = h("div.server-picker", { hidden: !servers.length }, this.#opener, list);
    list.onbeforetoggle = () => {
      const { left, top } = this.#opener.getBoundingClientRect();
      const [bottom, maxHeight] = [`${innerHeight - top + 12}px`, `${top - 20}px`];
      Object.assign(list.style, { left: `${left}px`, bottom, maxHeight });
    };
    // Enter on a checkbox would send the message, as the list is inside that form.
    list.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
    list.onchange = () => {
      const ticked = this.#boxes.filter((box) => box.checked).map((box) => box.value);
      this.show(this.#assistant, ticked);
      onChange(ticked);
    };
    this.show();
  }

  show(assistant, picked = null) {
    [this.#assistant, this.picked] = [assistant, picked];
    const { names } = this;
    this.#servers.forEach(({ name }, index) => (this.#boxes[index].checked = names.includes(name)));
    this.#opener.ariaLabel = `Tools: ${names.join(", ") || "none"}`;
    this.#opener.classList.toggle("on", names.length > 0);
    this.#opener.replaceChildren(icon("tool"), `${names.length || ""}`);
  }

  /** The servers that the next message will use. */
  get names() {
    const isUsed = ({ id, name }) =>
      this.picked ? this.picked.includes(id) : this.#assistant?.tool_servers.includes(name);
    return this.#servers.filter(isUsed).map(({ name }) => name);
  }

  /** What a send needs. Without a list, the server takes the assistant's. */
  get fields() {
    return this.picked ? { tool_servers: this.names } : {};
  }
}
