// The AI SDK's chat without React. Scripts get its address, key and model from the environment.

import { AbstractChat, DefaultChatTransport, validateUIMessages } from "ai";

const api = `${process.env.URL}/api/chat`;
const headers = { Authorization: `Bearer ${process.env.KEY}` };

class State {
  status = "ready";
  constructor(messages) {
    this.messages = messages;
  }
  pushMessage = (message) => (this.messages = [...this.messages, message]);
  popMessage = () => (this.messages = this.messages.slice(0, -1));
  replaceMessage = (index, message) => (this.messages = this.messages.with(index, message));
  snapshot = (value) => structuredClone(value);
}

export class Chat extends AbstractChat {
  constructor({ body, messages = [], ...options } = {}) {
    body = { model: process.env.MODEL, ...body };
    const transport = new DefaultChatTransport({ api, headers, body });
    super({ transport, state: new State(messages), ...options });
  }

  async stored() {
    const messages = await (await fetch(`${api}/${this.id}/messages`, { headers })).json();
    return validateUIMessages({ messages });
  }

  /** Prints what the page shows, and what it would show after a reload. */
  async report(more) {
    const [shown, stored] = [this.messages, await this.stored()].map((all) => all.map(summary));
    console.log(JSON.stringify({ shown, stored, error: this.error?.message ?? null, ...more }));
  }
}

export async function until(condition) {
  while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 20));
}

function summary({ id, parts }) {
  const said = parts.filter(({ type }) => type !== "step-start");
  return {
    id,
    parts: said.map((part) => part.text ?? part.url ?? [part.state, part.input, part.output]),
  };
}
