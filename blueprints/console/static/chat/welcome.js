// The first screen: a new chat, or the way to a first model.

import { newButton } from "../pages/page.js";
import { editProvider } from "../pages/provider-form.js";
import { announce, go, post, remove, session } from "../session.js";
import { empty, h, select, topBar } from "../ui/dom.js";
import { composer } from "./composer.js";
import { keepModel, modelPicker } from "./picker.js";
import { sender } from "./sender.js";
import { ServerPicker, keepServers } from "./server-picker.js";

export function welcome(models, assistants, servers, signal) {
  document.title = "Rejoinder";
  return models.length
    ? newChat(models, assistants, servers, signal)
    : h("div.view", topBar(), noModels());
}

function noModels() {
  const advice = "Ask an admin to add a provider, or to allow you a model.";
  if (!session.user.admin) return empty("plug", "No model is available", advice);
  const invitation =
    "Connect OpenAI, Anthropic, Gemini, a local Ollama or any compatible server, and start chatting.";
  return empty(
    "plug",
    "Welcome to Rejoinder",
    invitation,
    newButton("Add a provider", editProvider),
  );
}

function newChat(models, assistants, servers, signal) {
  let model = modelPicker(models);
  const tools = new ServerPicker(servers);
  const options = [
    ["", "No assistant"],
    ...assistants.map(({ assistant_id, name }) => [assistant_id, name]),
  ];
  const assistant = select(options, { "aria-label": "Assistant" });
  assistant.onchange = () => {
    const chosen = assistants[assistant.selectedIndex - 1];
    model.replaceWith((model = modelPicker(models, chosen)));
    tools.show(chosen);
  };

  const deliver = sender();
  let begun = null; // outlasts a lost answer, since the message may be in it

  async function send(text, fields, accepted) {
    const assistant_id = assistant.value || null;
    if (begun?.assistant_id !== assistant_id)
      begun = await post("/v1/conversations", { assistant_id, generate_title: true });
    const { id } = begun;
    try {
      await deliver(id, text, { model: model.value || null, ...tools.fields, ...fields });
    } catch (error) {
      if (error.status) {
        begun = null;
        remove(`/v1/conversations/${id}`).catch(() => {}); // refused, so it is empty
      }
      throw error;
    }
    accepted();
    keepModel(id, model.value);
    keepServers(id, tools.picked);
    if (signal.aborted) announce("conversations");
    else go(`/c/${id}`);
  }

  const invitation = h(
    "div.welcome",
    h("h1", "What is on your mind?"),
    composer("new", { send, stop() {}, picker: tools.element, signal }).element,
  );
  return h("div.view", topBar(model, assistants.length > 0 && assistant), invitation);
}
