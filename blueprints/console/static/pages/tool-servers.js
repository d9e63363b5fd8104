// MCP servers and their tools, for admins.

import { APPROVAL } from "../chat/server-picker.js";
import { announce, everything, post } from "../session.js";
import { menuButton } from "../ui/dialog.js";
import { badge, button, empty, fill, h } from "../ui/dom.js";
import { duration, plural } from "../ui/format.js";
import { guarded } from "../ui/toast.js";
import { confirmDelete, named, newButton, page, table, titledCard } from "./page.js";
import { chooseTools, editServer, pathOf } from "./tool-server-form.js";

let justSaved = null; // the id of a server to test when the page is next drawn

function redrawAndTest({ id }) {
  justSaved = id;
  announce("redraw");
}

export async function toolServersPage() {
  const servers = await everything("/v1/tool-servers");
  const text = "MCP servers whose tools a model can call, once picked for an assistant or a chat.";
  return page(
    "tools",
    { text, action: newButton("Add a server", () => editServer(null, redrawAndTest)) },
    servers.map(serverCard),
    !servers.length &&
      empty("tool", "No tool servers yet", "Add an MCP server that speaks Streamable HTTP."),
  );
}

function serverCard(server) {
  const finding = h("p.finding", { role: "status" });
  const listed = h("div.listed");

  async function test() {
    fill(finding, "Testing…");
    const result = await post(`${pathOf(server)}/test`).finally(() => fill(finding));
    fill(finding, result.ok ? works(result) : [badge("Fails", "bad"), h("span", result.error)]);
    fill(
      listed,
      result.tools.length > 0 && table(TOOL_COLUMNS, result.tools),
      result.skipped.length > 0 &&
        h("p.note", `Left out, as too large or not valid: ${result.skipped.join(", ")}`),
    );
    return result;
  }

  async function choose() {
    const { ok, tools } = await test();
    if (ok) chooseTools(server, tools, redrawAndTest);
  }

  if (server.list_error) fill(finding, badge("Last listing failed", "bad"), server.list_error);
  if (justSaved === server.id) {
    justSaved = null;
    guarded(test)();
  }
  const warning = `“${server.name}” and its headers will be removed. Assistants and chats go on without its tools.`;
  const actions = [
    button("Test", test),
    button("Choose tools", choose),
    menuButton("Server options", () => [
      ["edit", "Edit", () => editServer(server, redrawAndTest)],
      ["trash", "Delete", () => confirmDelete(pathOf(server), "Delete the server?", warning)],
    ]),
  ];
  return titledCard(
    { kind: "tool-server", name: server.name, address: server.url, actions },
    h("p.note", rules(server)),
    finding,
    listed,
  );
}

const TOOL_COLUMNS = {
  Tool: (tool) => named(tool.name, tool.description),
  Offered: (tool) => (tool.allowed ? badge("Yes", "good") : badge("No")),
  Approval: (tool) => (tool.needs_approval ? badge("Asks first", "warn") : "Not needed"),
  "After a crash": (tool) => (tool.repeatable ? "Called again" : "Not called again"),
};

const works = ({ tools, protocol, latency_ms }) => [
  badge("Works", "good"),
  `${plural(tools.length, "tool")}, protocol ${protocol} (${duration(latency_ms)})`,
];

function rules(server) {
  const { allowed_tools: tools, allowed_users: users, header_names: headers } = server;
  // Without trusted hints, no tool counts as read-only.
  const asksAlways = server.require_approval === "writes" && !server.trust_hints;
  const parts = [
    APPROVAL[asksAlways ? "always" : server.require_approval],
    tools ? `${plural(tools.length, "tool")} allowed` : "All tools",
    users ? plural(users.length, "user") : "All members",
    server.trust_hints && "Hints trusted",
    server.forward_user && "Told who is calling",
    headers.length > 0 && `Headers: ${headers.join(", ")}`,
  ];
  return parts.filter(Boolean).join(" · ");
}
