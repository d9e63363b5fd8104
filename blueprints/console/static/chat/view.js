// An open conversation.

import {
  announce,
  chatModels,
  events,
  everything,
  get,
  put,
  stopRun,
  toolServers,
} from "../session.js";
import { badge, button, h, topBar } from "../ui/dom.js";
import { explain, plainly, toast } from "../ui/toast.js";
import { change, conversationMenu, titleOf } from "./actions.js";
import { composer } from "./composer.js";
import { isLive } from "./live.js";
import { keepModel, keptModel, modelPicker } from "./picker.js";
import { notice } from "./reply.js";
import { sender } from "./sender.js";
import { ServerPicker, keepServers, keptServers } from "./server-picker.js";
import { Transcript } from "./transcript.js";
import { welcome } from "./welcome.js";

const TITLE_POLLS_MS = [400, 1600, 4000, 8000, 16_000];
const TITLE_TURNS = 3; // the server tries after this many replies

/** The address of a search hit goes on with its turn and the words. */
export async function chatView(id, signal, turn, words = "") {
  const [models, assistants, servers, conversation] = await Promise.all([
    chatModels(),
    everything("/v1/assistants"),
    toolServers(),
    id && get(`/v1/conversations/${id}`),
  ]);
  if (!conversation) return welcome(models, assistants, servers, signal);
  const hit = [parseInt(turn) > 0 && parseInt(turn), new URLSearchParams(words).get("q") ?? ""];
  return openChat(conversation, hit, { models, assistants, servers, signal });
}

async function openChat(conversation, hit, { models, assistants, servers, signal }) {
  const path = `/v1/conversations/${conversation.id}`;
  const assistant = assistants.find(
    ({ assistant_id }) => assistant_id === conversation.assistant_id,
  );
  const heading = h("h1.clip", { dir: "auto" });
  const tools = new ServerPicker(servers, (picked) => keepServers(conversation.id, picked));
  const showTools = () => tools.show(assistant, keptServers(conversation.id));
  const box = composer(conversation.id, {
    send,
    stop,
    picker: tools.element,
    signal,
  });
  const reload = (number) => history.reload(number);
  const chat = { conversation, models, tools, signal, send, choose, reload, ended };
  const transcript = new Transcript(chat, drawn);
  const { history } = transcript;
  const deliver = sender();
  let [syncedAt, titlePoll] = [conversation.updated_at];

  function drawn(hasLostFocus) {
    box.busy = history.turns.some(({ run }) => isLive(run));
    if (hasLostFocus) box.element.querySelector("textarea").focus({ preventScroll: true });
  }

  async function send(text, fields, accepted) {
    const retried = history.turns.find(({ said }) =>
      said.some(({ message_id }) => message_id === fields.retry_of),
    );
    await deliver(conversation.id, text, {
      model: model.value || null,
      ...tools.fields,
      ...fields,
    });
    accepted?.();
    if (retried) await reload(retried.number);
    else await history.loadNew().then(() => transcript.toEnd());
    if (location.hash.startsWith(`#/c/${conversation.id}/`))
      window.history.replaceState(null, "", `#/c/${conversation.id}`); // no longer at a hit
    conversation.last_activity_at = new Date().toISOString();
    announce("conversation", conversation);
  }

  async function stop() {
    const live = history.turns.filter(({ run }) => isLive(run));
    await Promise.all(live.map(({ run }) => stopRun(run.run_id)));
  }

  async function choose(turn, version) {
    await put(`${path}/turns/${turn}`, { version });
    await reload(turn);
  }

  async function ended(number, { event, data }) {
    let turn;
    try {
      turn = await reload(number);
    } catch (error) {
      box.busy = false;
      return error.status === 404 ? redraw() : toast(explain(error), "bad");
    }
    // After a failed retry the earlier version is back on show, with no sign of the failure.
    if (event === "error" && turn && turn.run?.run_id.replaceAll("-", "") !== data.message_id)
      toast(`No new version came. ${plainly(data.message)}`, "bad");
    awaitTitle();
  }

  function awaitTitle([delay, ...later] = TITLE_POLLS_MS) {
    clearTimeout(titlePoll);
    if (!delay || conversation.title || conversation.last_turn > TITLE_TURNS) return;
    titlePoll = setTimeout(async () => {
      const { title } = signal.aborted ? {} : await get(path).catch(() => ({}));
      if (!title) return title === null && awaitTitle(later);
      conversation.title = title;
      name();
      announce("conversation", conversation);
    }, delay);
  }

  async function catchUp() {
    const current = await get(path);
    if (current.archived_at !== conversation.archived_at) return redraw();
    Object.assign(conversation, current);
    name();
    if (current.updated_at !== syncedAt || box.busy) await transcript.refresh();
    syncedAt = current.updated_at;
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
  await transcript.open(...hit);
  // A quick reply has ended before its chat is open.
  if (!box.busy && Date.now() - new Date(conversation.last_activity_at) < 60_000) awaitTitle();
  const model = modelPicker(models, assistant, history.turns.at(-1)?.run?.requested_logical_model);
  model.value = keptModel(conversation.id) ?? model.value;
  model.addEventListener("change", () => keepModel(conversation.id, model.value));
  const onReturn = () => catchUp().catch(({ status }) => status === 404 && redraw());
  events.addEventListener("return", onReturn, { signal });

  const options = conversationMenu("Conversation options", conversation);
  const restore = button("Restore", () => change(conversation, { archived: false }));
  const footer = conversation.archived_at
    ? h("div.composer", notice("This conversation is archived.", restore))
    : box.element;
  return h(
    "div.view",
    topBar(model, assistant && badge(assistant.name), heading, options),
    transcript.element,
    footer,
  );
}
