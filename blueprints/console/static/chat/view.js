// An open conversation.

import {
  announce,
  chatModels,
  collect,
  events,
  everything,
  get,
  put,
  stopRun,
  toolServers,
} from "../session.js";
import { badge, button, h, iconButton, topBar } from "../ui/dom.js";
import { prepare } from "../ui/markdown.js";
import { explain, toast } from "../ui/toast.js";
import { change, conversationMenu, titleOf } from "./actions.js";
import { composer } from "./composer.js";
import { isLive } from "./live.js";
import { keepModel, keptModel, modelPicker } from "./picker.js";
import { notice, textsOf } from "./reply.js";
import { sender } from "./sender.js";
import { ServerPicker, keepServers, keptServers } from "./server-picker.js";
import { turnView, turnsOf } from "./turn.js";
import { welcome } from "./welcome.js";

const PAGE = 40;

export async function chatView(id, signal) {
  const [models, assistants, servers, conversation] = await Promise.all([
    chatModels(),
    everything("/v1/assistants"),
    toolServers(),
    id && get(`/v1/conversations/${id}`),
  ]);
  if (!conversation) return welcome(models, assistants, servers, signal);
  return openChat(conversation, models, assistants, servers, signal);
}

async function openChat(conversation, models, assistants, servers, signal) {
  const path = `/v1/conversations/${conversation.id}`;
  const assistant = assistants.find(
    ({ assistant_id }) => assistant_id === conversation.assistant_id,
  );
  const [list, heading] = [h("div.turns"), h("h1.clip", { dir: "auto" })];
  const scroller = h("div.scroller", { tabIndex: -1 }, list);
  const earlier = button("Load earlier messages", loadEarlier, "quiet");
  const tools = new ServerPicker(servers, (picked) => keepServers(conversation.id, picked));
  const showTools = () => tools.show(assistant, keptServers(conversation.id));
  const box = composer(conversation.id, {
    send,
    stop,
    picker: tools.element,
    signal,
  });
  const chat = {
    conversation,
    models,
    tools,
    signal,
    send,
    choose,
    reload,
    ended,
  };
  const deliver = sender();
  let [wanted, turns, views, latest] = [PAGE, [], new Map(), 0];

  async function reload() {
    const attempt = ++latest;
    const { items, more } = await collect(`${path}/messages`, { versions: "all" }, wanted);
    const loaded = turnsOf(items.reverse());
    // The page may have cut its oldest turn in two.
    if (more && loaded.length > 1 && loaded[0].number === items[0].turn) loaded.shift();
    await prepare(loaded.flatMap(({ replies }) => replies.flatMap(textsOf)));
    if (attempt !== latest) return;
    turns = loaded;
    earlier.hidden = !more;
    draw();
  }

  function loadEarlier() {
    wanted += PAGE;
    return reload();
  }

  // A turn that has not changed keeps its element, and with it its stream, its focus and its folds.
  function draw() {
    const focused = document.activeElement;
    const focusedTurn = [...list.children].indexOf(focused.closest(".turn"));
    const stateOf = ({ number, version, versions, run, reply }) =>
      [number, version, isLive(run) || [versions, run?.status], reply?.message_id].join();
    views = new Map(
      turns.map((turn) => [
        stateOf(turn),
        views.get(stateOf(turn)) ?? turnView(turn, chat, turn === turns.at(-1)),
      ]),
    );
    const kept = [earlier, ...views.values()];
    [...list.children]
      .filter((element) => !kept.includes(element))
      .forEach((element) => element.remove());
    kept.forEach(
      (element, index) =>
        list.children[index] === element ||
        list.insertBefore(element, list.children[index] ?? null),
    );
    box.busy = turns.some(({ run }) => isLive(run));
    if (focused.isConnected || focusedTurn < 0) return;
    const twin = [...list.children[focusedTurn].querySelectorAll("button:enabled")].find(
      (one) => one.title === focused.title,
    );
    (twin ?? box.element.querySelector("textarea")).focus({ preventScroll: true });
  }

  async function send(text, fields, accepted) {
    await deliver(conversation.id, text, {
      model: model.value || null,
      ...tools.fields,
      ...fields,
    });
    accepted?.();
    wanted += 2;
    await reload();
    if (!fields.retry_of) scroller.scrollTop = 0; // the list is laid out from its end
    announce("conversations");
  }

  async function stop() {
    await Promise.all(turns.filter(({ run }) => isLive(run)).map(({ run }) => stopRun(run.run_id)));
  }

  async function choose(turn, version) {
    await put(`${path}/turns/${turn}`, { version });
    await reload();
  }

  async function ended({ event, data }) {
    try {
      await reload();
    } catch (error) {
      box.busy = false;
      return error.status === 404 ? redraw() : toast(explain(error), "bad");
    }
    // After a failed retry the earlier version is back on show, with no sign of the failure.
    if (
      event === "error" &&
      !turns.some(({ run }) => run?.run_id.replaceAll("-", "") === data.message_id)
    )
      toast(`No new version came. ${data.message}`, "bad");
    for (const delay of conversation.title ? [] : [400, 2000, 6000])
      setTimeout(() => awaitTitle().catch(() => {}), delay);
  }

  async function awaitTitle() {
    if (conversation.title || signal.aborted) return;
    Object.assign(conversation, await get(path));
    name();
    announce("conversations");
  }

  async function catchUp() {
    const current = await get(path);
    if (current.archived_at !== conversation.archived_at) return redraw();
    Object.assign(conversation, current);
    name();
    await reload();
  }

  function redraw() {
    if (!signal.aborted) announce("redraw");
  }

  function name() {
    if (signal.aborted) return;
    heading.textContent = titleOf(conversation);
    document.title = `${titleOf(conversation)} · Rejoinder`;
  }

  name();
  showTools();
  addEventListener("storage", showTools, { signal }); // picked in another tab
  await reload();
  const model = modelPicker(models, assistant, turns.at(-1)?.run?.requested_logical_model);
  model.value = keptModel(conversation.id) ?? model.value;
  model.addEventListener("change", () => keepModel(conversation.id, model.value));
  const onReturn = () => catchUp().catch(({ status }) => status === 404 && redraw());
  events.addEventListener("return", onReturn, { signal });
  const nearTheTop = new IntersectionObserver(
    ([{ isIntersecting }]) => isIntersecting && earlier.click(),
    { root: scroller },
  );
  nearTheTop.observe(earlier);
  signal.addEventListener("abort", () => nearTheTop.disconnect());

  const options = iconButton("more", "Conversation options", (event) =>
    conversationMenu(event, conversation),
  );
  const restore = button("Restore", () => change(conversation, { archived: false }));
  const footer = conversation.archived_at
    ? h("div.composer", notice("This conversation is archived.", restore))
    : box.element;
  return h(
    "div.view",
    topBar(model, assistant && badge(assistant.name), heading, options),
    scroller,
    footer,
  );
}
