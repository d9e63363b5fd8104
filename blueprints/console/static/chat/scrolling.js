// Keeps a chat at its end while the reader is there, and otherwise keeps what they read in place.

import { h } from "../ui/dom.js";

const AT_END = 24; // pixels

export class Scroller {
  #list;
  #onMove;
  #lastTop = 0;
  #isFollowing = false;

  /** `onMove` is called whenever the position or a size has changed. */
  constructor(list, onMove, signal) {
    [this.#list, this.#onMove] = [list, onMove];
    this.element = h("div.scroller", { tabIndex: 0, onscroll: () => this.#notice() }, list);
    // What the reader unfolds is not pushed out of sight.
    list.addEventListener("click", ({ target }) => {
      if (target.closest("summary") && !target.closest(".live")) this.#follow(false);
    });
    const sizes = new ResizeObserver(() => (this.#isFollowing ? this.toEnd() : this.#notice()));
    [list, this.element].forEach((element) => sizes.observe(element));
    signal.addEventListener("abort", () => sizes.disconnect());
  }

  get above() {
    return this.element.scrollTop;
  }

  get below() {
    return this.element.scrollHeight - this.element.clientHeight - this.element.scrollTop;
  }

  get isFollowing() {
    return this.#isFollowing;
  }

  /** The first turn that is on the screen. */
  get topTurn() {
    const { top } = this.element.getBoundingClientRect();
    const turns = [...this.#list.querySelectorAll(".turn")];
    return turns.find((turn) => turn.getBoundingClientRect().bottom > top);
  }

  toEnd() {
    this.#follow(true);
    this.#moveTo(this.element.scrollHeight);
  }

  /** Puts an element or a range a third of the way down. */
  reveal(target) {
    const { top, height } = this.element.getBoundingClientRect();
    this.#follow(false);
    this.#moveTo(this.above + target.getBoundingClientRect().top - top - height / 3);
  }

  /** Browsers' own scroll anchoring is off at the very top, and Safari has none. */
  keepingPlace(change) {
    this.#notice();
    const anchor = this.topTurn;
    const before = anchor?.getBoundingClientRect().top;
    change();
    if (this.#isFollowing) return this.toEnd();
    const now = anchor && this.#list.querySelector(`[data-turn="${anchor.dataset.turn}"]`);
    if (now) this.#moveTo(this.above + now.getBoundingClientRect().top - before);
  }

  #moveTo(top) {
    if (Math.abs(top - this.above) >= 0.5) this.element.scrollTop = top;
    this.#lastTop = this.above;
    this.#onMove();
  }

  #notice() {
    if (!this.element.isConnected) return;
    const hasRisen = this.above < this.#lastTop && this.below > 1;
    if (hasRisen) this.#follow(false);
    else if (this.below < AT_END && this.above !== this.#lastTop) this.#follow(true);
    this.#lastTop = this.above;
    this.#onMove();
  }

  #follow(isFollowing) {
    this.#isFollowing = isFollowing && !this.#list.querySelector(".later:not([hidden])");
    this.element.classList.toggle("following", this.#isFollowing);
  }
}
