// The files of a message that is not sent yet.

import { api, events, get, remove } from "../session.js";
import { fill, h, iconButton } from "../ui/dom.js";
import { fileIcon, fileName, isImage, mayUploadAgain, picture, upload } from "../ui/files.js";
import { bytes, plural } from "../ui/format.js";
import { explain, toast } from "../ui/toast.js";

const MAX_FILES = 20; // the route's limit

// A tray outlasts its view, so an upload goes on while the user looks at another chat.
const trays = new Map();

events.addEventListener("session", () => {
  for (const tray of trays.values()) tray.abort();
  trays.clear();
});

export function trayOf(draftKey) {
  if (!trays.has(draftKey)) trays.set(draftKey, new Tray(`${draftKey}.files`));
  return trays.get(draftKey);
}

class Tray {
  element = h("ul.tray", { "aria-label": "Attachments" });
  items = [];
  onChange = () => {};
  #key;

  constructor(key) {
    this.#key = key;
    for (const stored of JSON.parse(sessionStorage.getItem(key)) ?? []) this.#add({ stored });
  }

  add(files) {
    const room = MAX_FILES - this.items.length;
    if (files.length > room) {
      const left = plural(files.length - room, "file");
      toast(`A message takes up to ${MAX_FILES} files, so ${left} did not fit.`, "bad");
    }
    for (const file of files.slice(0, room)) this.#add({ file });
    this.#changed();
    this.element.scrollTop = this.element.scrollHeight;
  }

  get isBusy() {
    return this.items.some(({ state }) => ["uploading", "reading"].includes(state));
  }

  /** The items, once the server has read them all. Null if one was removed meanwhile. */
  async ready() {
    const items = [...this.items];
    const settled = Promise.all(items.map((item) => item.settled));
    await Promise.race([settled, ...items.map((item) => item.aborted)]);
    if (items.some((item) => item.signal.aborted)) return null;
    const failed = items.find((item) => item.state === "failed");
    if (failed) throw new Error(`Remove “${failed.name}” to send the message.`);
    return items;
  }

  /** Takes them off the tray. Their files stay. */
  drop(items) {
    for (const item of items) item.element.remove();
    this.items = this.items.filter((item) => !items.includes(item));
    this.#changed();
  }

  abort() {
    for (const item of this.items) item.abort();
  }

  #add(source) {
    const item = new Item(source, {
      onChange: () => this.#changed(),
      onRemove: () => this.#remove(item),
    });
    this.items.push(item);
    this.element.append(item.element);
  }

  #remove(item) {
    const neighbour = item.element.nextElementSibling ?? item.element.previousElementSibling;
    (neighbour?.lastElementChild ?? this.element.closest("form").querySelector("textarea")).focus();
    item.abort();
    this.drop([item]);
    if (item.stored) deleteIfUnsent(item.stored.id).catch(() => {}); // it expires anyway
  }

  #changed() {
    const stored = this.items.flatMap((item) => item.stored ?? []);
    sessionStorage.setItem(this.#key, JSON.stringify(stored));
    this.onChange();
  }
}

/** A copy of this tab, or a send whose answer was lost, may have sent it. */
async function deleteIfUnsent(id) {
  if ((await get(`/v1/files/${id}`)).expires_at) await remove(`/v1/files/${id}`);
}

/** From a `file` to upload, or from what the server had `stored` before a reload. */
class Item {
  #aborter = new AbortController();
  signal = this.#aborter.signal;
  aborted = new Promise((resolve) => (this.signal.onabort = resolve));
  #detail = h("small", { role: "status" });
  #progress = h("progress", { max: 1, value: 0 });
  #file;
  #thumb;
  #again;
  #onChange;

  constructor({ file, stored }, { onChange, onRemove }) {
    [this.#file, this.stored, this.#onChange] = [file, stored, onChange];
    this.name = file?.name ?? stored.filename;
    this.#thumb = fileIcon(file?.type ?? stored.media_type);
    this.#progress.ariaLabel = `Upload of ${this.name}`;
    this.#again = iconButton("retry", `Try ${this.name} again`, () => {
      this.element.lastElementChild.focus();
      this.#start();
    });
    this.element = h(
      "li.file",
      this.#thumb,
      h("div", fileName(this.name), this.#detail, this.#progress),
      this.#again,
      iconButton("close", `Remove ${this.name}`, onRemove),
    );
    this.#preview();
    this.#start();
  }

  abort() {
    this.#aborter.abort();
  }

  #start() {
    this.settled = this.#attach().catch((error) => {
      const isGone = error.status === 404;
      this.#show("failed", isGone ? "It has expired. Attach it again." : explain(error));
      this.#again.hidden = !mayUploadAgain(error);
    });
  }

  async #attach() {
    const { signal } = this;
    if (!this.stored) {
      this.#show("uploading", "Uploading…");
      const onProgress = ({ loaded, total }) => (this.#progress.value = loaded / total);
      this.stored = await upload(this.#file, { onProgress, signal });
      this.#onChange();
      if (!isImage(this.#file.type)) this.#preview(); // its name may have hidden what it is
    }
    this.#show("reading", "Reading…");
    const file = await api.waitForFile(this.stored.id, { signal });
    const facts = [bytes(file.bytes), file.pages && plural(file.pages, "page")];
    if (file.status !== "error") this.#show("ready", facts.filter(Boolean).join(" · "));
    else if (isScan(file))
      this.#show("scan", "A scan with no text. Only a model that sees PDFs can read it.");
    else this.#show("failed", file.status_details);
  }

  async #preview() {
    if (!isImage(this.stored?.media_type ?? this.#file.type)) return;
    try {
      const image = picture(this.#file ?? (await api.downloadFile(this.stored.id)), "");
      await image.decode();
      fill(this.#thumb, image);
    } catch {
      // The icon stays.
    }
  }

  #show(state, detail) {
    this.state = this.element.dataset.state = state;
    this.#detail.textContent = detail;
    this.#progress.hidden = state !== "uploading";
    this.#progress.value = 0;
    this.#again.hidden = true;
  }
}

// The API has no code for it.
const isScan = ({ status_details }) => /\bscan\b/.test(status_details);
