// Files on the page: choosing, uploading, showing and saving them. Their names stay text.

import { api } from "../session.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";

const UPLOADS_AT_ONCE = 3; // of the six connections that a browser opens to one host

// A `blob:` URL has our origin, so it gets only a type that cannot run a script. Not SVG.
export const isImage = (type) => /^image\/(png|jpeg|gif|webp)$/.test(type);

/** An `img` of a Blob. Its URL is released once it has loaded. */
export function picture(blob, alt) {
  const src = URL.createObjectURL(isImage(blob.type) ? blob : plainBytes(blob));
  const release = () => URL.revokeObjectURL(src);
  return h("img", { alt, onload: release, onerror: release, src });
}

const plainBytes = (blob) => blob.slice(0, blob.size, "application/octet-stream");

export function save(blob, filename) {
  const href = URL.createObjectURL(plainBytes(blob));
  h("a", { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export async function download(fileId, filename) {
  try {
    save(await api.downloadFile(fileId), filename);
  } catch (error) {
    throw error.status === 404 ? new Error(`“${filename}” has been deleted.`) : error;
  }
}

export const fileName = (name) => h("strong.clip", { dir: "auto", title: name }, name);
export const fileIcon = (type) => h("span.thumb", icon(isImage(type) ? "image" : "file"));

/** A hidden input. Its `click` opens the system's chooser. */
export function fileInput(onFiles) {
  const input = h("input", { type: "file", multiple: true, hidden: true });
  input.onchange = () => {
    onFiles([...input.files]);
    input.value = ""; // or the same file could not be chosen again
  };
  return input;
}

const hasFiles = (data) => data?.types.includes("Files");

/** Takes the files that are dropped or pasted anywhere on the page, while `isActive()`. */
export function acceptFiles(onFiles, { label, signal, isActive = () => true }) {
  const overlay = h("div.drop-overlay", { popover: "manual" }, icon("attach"), label);
  const listen = (name, handler) => addEventListener(name, handler, { signal });
  const isWanted = (data) => hasFiles(data) && isActive();
  let [depth, isOwn] = [0, false];

  function setDepth(value) {
    depth = Math.max(0, value);
    if (!depth) return overlay.remove();
    if (overlay.isConnected) return;
    document.body.append(overlay);
    overlay.showPopover();
  }

  // A picture that is dragged within the page also counts as a file.
  listen("dragstart", () => (isOwn = true));
  listen("dragend", () => (isOwn = false));
  listen("dragenter", (event) => !isOwn && isWanted(event.dataTransfer) && setDepth(depth + 1));
  listen("dragleave", () => setDepth(depth - 1));
  listen("drop", ({ dataTransfer }) => {
    setDepth(0);
    if (!isOwn && isWanted(dataTransfer)) onFiles([...dataTransfer.files]);
  });
  listen("paste", (event) => {
    const data = event.clipboardData;
    // Office programs put a picture of the copied text beside it.
    const isText = ["text/plain", "text/html"].every((type) => data?.types.includes(type));
    if (isText || !isWanted(data)) return;
    event.preventDefault();
    onFiles([...data.files]);
  });
  signal.addEventListener("abort", () => overlay.remove());
}

// Or a file that is dropped where nothing takes it would be opened in the console's place.
for (const name of ["dragover", "drop"])
  addEventListener(name, (event) => hasFiles(event.dataTransfer) && event.preventDefault());

const waiting = [];
let uploading = 0;

/** `api.uploadFile`, a few at a time. */
export async function upload(file, options) {
  await checkReadable(file);
  if (uploading < UPLOADS_AT_ONCE) uploading++;
  else await new Promise((resolve) => waiting.push(resolve));
  try {
    return await api.uploadFile(file, options);
  } finally {
    if (waiting.length) waiting.shift()();
    else uploading--;
  }
}

/** A browser reports these as a lost connection. */
async function checkReadable(file) {
  try {
    await (file.size ? file.slice(0, 1) : file).arrayBuffer();
  } catch {
    throw new Error("It is a folder, or a file that has moved or changed.");
  }
  if (!file.size) throw new Error("The file is empty.");
}

export const mayUploadAgain = ({ status }) => status === 0 || status === 429 || status >= 500;
