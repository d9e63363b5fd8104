// A conversation's turns on the screen. More are loaded as the reader nears either end.

import { arrange, button, h, iconButton } from "../ui/dom.js";
import { History } from "./history.js";
import { markHit } from "./hit.js";
import { isLive } from "./live.js";
import { Scroller } from "./scrolling.js";
import { turnView } from "./turn.js";

const NEAR = 600; // pixels from an end, at which the next page is loaded

const stateOf = ({ number, version, versions, run, reply }) =>
  [number, version, isLive(run) || [versions, run?.status], reply?.message_id].join();

export class Transcript {
  #chat;
  #onDraw;
  #views = new Map();
  #list = h("div.turns", { role: "log", "aria-live": "polite", "aria-label": "Conversation" });
  #earlier = button("Load earlier messages", () => this.#page("loadEarlier"), "quiet");
  #later = button("Load later messages", () => this.#page("loadLater"), "quiet.later");
  #jump = iconButton("bottom", "Jump to the bottom", () => this.toEnd(), { hidden: true });
  #scroller;
  #isPaging = false; // it stays so after a failure, until a button is pressed
  #onShown = null;

  constructor(chat, onDraw) {
    [this.#chat, this.#onDraw] = [chat, onDraw];
    this.history = new History(chat.conversation, (isNews) => this.#draw(isNews));
    this.#scroller = new Scroller(this.#list, () => this.#moved(), chat.signal);
    this.element = h("div.transcript", this.#scroller.element, this.#jump);
  }

  /** At a search's `words` in a turn, or else at the end. */
  async open(number, words) {
    if (!number) return this.toEnd();
    await this.history.loadAround(number);
    this.#onShown = () => {
      const turn = this.#list.querySelector(`[data-turn="${number}"]`);
      turn ? this.#scroller.reveal(markHit(turn, words)) : this.#scroller.toEnd();
    };
  }

  async toEnd() {
    const hadFocus = document.activeElement === this.#jump;
    if (this.history.hasLater || !this.#list.firstChild) await this.history.loadLatest();
    this.#scroller.toEnd();
    if (hadFocus) this.#scroller.element.focus();
  }

  /** Reads again the turns near the screen. The others are read when the reader gets to them. */
  refresh() {
    const top = !this.#scroller.isFollowing && this.#scroller.topTurn;
    return top ? this.history.loadAround(Number(top.dataset.turn)) : this.history.loadLatest();
  }

  #moved() {
    const { history } = this;
    if (!this.element.isConnected) return;
    const onShown = this.#onShown;
    this.#onShown = null;
    onShown?.();
    const { above, below, isFollowing } = this.#scroller;
    this.#jump.hidden = !history.hasLater && (isFollowing || below < 100);
    if (this.#isPaging) return;
    if (history.hasEarlier && above < NEAR) this.#page("loadEarlier").catch(() => {});
    else if (history.hasLater && below < NEAR) this.#page("loadLater").catch(() => {});
  }

  async #page(load) {
    this.#isPaging = true;
    await this.history[load]();
    this.#isPaging = false;
    this.#moved();
  }

  // A turn that has not changed keeps its element, and with it its stream, its focus and its folds.
  #draw(isNews) {
    const { turns, hasEarlier, hasLater } = this.history;
    const view = (turn) => {
      const element = turnView(turn, this.#chat, !hasLater && turn === turns.at(-1));
      if (!isNews && !isLive(turn.run)) element.ariaLive = "off";
      return element;
    };
    const focused = document.activeElement;
    const focusedTurn = focused.closest(".turn")?.dataset.turn;
    this.#views = new Map(
      turns.map((turn) => [stateOf(turn), this.#views.get(stateOf(turn)) ?? view(turn)]),
    );
    this.#scroller.keepingPlace(() => {
      [this.#earlier.hidden, this.#later.hidden] = [!hasEarlier, !hasLater];
      arrange(this.#list, [this.#earlier, ...this.#views.values(), this.#later]);
    });
    const buttons = this.#list.querySelectorAll(`[data-turn="${focusedTurn}"] button:enabled`);
    const hasLostFocus = Boolean(focusedTurn) && !focused.isConnected;
    const twin = hasLostFocus && [...buttons].find(({ title }) => title && title === focused.title);
    if (twin) twin.focus({ preventScroll: true });
    this.#onDraw(hasLostFocus && !twin);
  }
}
