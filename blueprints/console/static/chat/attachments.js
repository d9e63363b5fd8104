// The files of a stored message.

import { api } from "../session.js";
import { dialog } from "../ui/dialog.js";
import { actions, button, fill, h } from "../ui/dom.js";
import { download, fileIcon, fileName, isImage, picture, save } from "../ui/files.js";
import { guarded } from "../ui/toast.js";

export function attachmentList({ attachments = [] }) {
  const items = attachments.map((one) => h("li", attachment(one)));
  return items.length > 0 && h("ul.attachments", { "aria-label": "Attachments" }, items);
}

function attachment({ file_id, filename, media_type, url }) {
  const name = filename || (media_type?.startsWith("image/") ? "Image" : "File");
  const chip = (tag, properties, detail) => {
    const label = h("div", fileName(name), h("small", detail));
    return h(`${tag}.file`, properties, fileIcon(media_type), label);
  };
  // Loading it would tell its host who reads this, and when.
  if (!file_id && !url?.startsWith("data:")) return chip("div", {}, "Kept on another site");

  const load = async () => (file_id ? api.downloadFile(file_id) : blobOf(url, media_type));
  const saveIt = async () => (file_id ? download(file_id, name) : save(await load(), name));
  const properties = { type: "button", "aria-label": `Download ${name}`, onclick: guarded(saveIt) };
  const link = chip("button", properties, "Download");
  if (!isImage(media_type)) return link;

  const frame = h("button.preview", { type: "button", "aria-label": `View ${name}`, title: name });
  let loading;
  const loaded = () => (loading ??= load());
  whenVisible(frame, async () => {
    try {
      const image = picture(await loaded(), name);
      await image.decode();
      fill(frame, image);
    } catch (error) {
      frame.replaceWith(error.status === 404 ? chip("div", {}, "Deleted") : link);
    }
  });
  frame.onclick = guarded(async () => view(await loaded(), name));
  return frame;
}

function view(blob, name) {
  const saveIt = button("Download", () => save(blob, name), "", "download");
  dialog(name, [picture(blob, name), actions(saveIt)], "viewer");
}

function whenVisible(element, action) {
  const observer = new IntersectionObserver((entries) => {
    if (!entries.some(({ isIntersecting }) => isIntersecting)) return;
    observer.disconnect();
    action();
  });
  observer.observe(element);
}

/** The Content-Security-Policy does not let `fetch` read a `data:` URL. */
function blobOf(url, type) {
  const base64 = url
    .slice(url.indexOf(",") + 1)
    .replaceAll("-", "+")
    .replaceAll("_", "/");
  return new Blob([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt())], { type });
}
