// The turns of a conversation that are loaded: one unbroken range, which can grow at either end.

import { everything } from "../session.js";
import { prepare } from "../ui/markdown.js";
import { textsOf } from "./reply.js";
import { turnsOf } from "./turn.js";

const PAGE = 20; // turns

export class History {
  turns = [];
  #first = 1;
  #last = 0;
  #conversation;
  #onChange;
  #queue = Promise.resolve();

  /** `onChange` gets true if the change is news, as opposed to paging. */
  constructor(conversation, onChange) {
    [this.#conversation, this.#onChange] = [conversation, onChange];
  }

  get hasEarlier() {
    return this.#first > 1;
  }

  get hasLater() {
    return this.#last < this.#conversation.last_turn;
  }

  /** Replaces what is loaded with the turns around this one. */
  loadAround(number) {
    return this.#inOrder(() => {
      const middle = Math.min(number, this.#conversation.last_turn + 1);
      return this.#load(middle - PAGE, middle + PAGE, { replaces: true });
    });
  }

  loadLatest() {
    return this.loadAround(Infinity);
  }

  loadEarlier() {
    return this.#inOrder(() => this.hasEarlier && this.#load(this.#first - PAGE, this.#first - 1));
  }

  loadLater() {
    return this.#inOrder(() => this.hasLater && this.#load(this.#last + 1, this.#last + PAGE));
  }

  /** After a send. */
  async loadNew() {
    if (this.hasLater) await this.loadLatest();
    return this.#inOrder(() => this.#load(this.#last + 1, null, { isNews: true }));
  }

  /** Resolves to the turn as it is now, if it is still loaded. */
  async reload(number) {
    const isLoaded = () => number >= this.#first && number <= this.#last;
    await this.#inOrder(() => isLoaded() && this.#load(number, number, { isNews: true }));
    return this.turns.find((turn) => turn.number === number);
  }

  /** One at a time, so that an older answer never replaces a newer one. */
  #inOrder(task) {
    const done = this.#queue.then(task);
    this.#queue = done.catch(() => {});
    return done;
  }

  async #load(from, to, { replaces = false, isNews = false } = {}) {
    const conversation = this.#conversation;
    from = Math.max(1, from);
    const query = { versions: "all", from_turn: from, to_turn: to };
    const messages = await everything(`/v1/conversations/${conversation.id}/messages`, query);
    conversation.last_turn = Math.max(conversation.last_turn, messages[0]?.turn ?? 0);
    const end = Math.min(to ?? Infinity, conversation.last_turn);
    const loaded = turnsOf(messages.reverse());
    await prepare(loaded.flatMap(({ replies }) => replies.flatMap(textsOf)));
    const kept = replaces ? [] : this.turns.filter(({ number }) => number < from || number > end);
    this.turns = [...kept, ...loaded].sort((one, other) => one.number - other.number);
    this.#first = replaces ? from : Math.min(this.#first, from);
    this.#last = replaces ? end : Math.max(this.#last, end);
    this.#onChange(isNews);
  }
}
