// The passages that a reply cites. A passage is shown as plain text.

import { dialog } from "../ui/dialog.js";
import { actions, button, h, textNodes } from "../ui/dom.js";
import { download } from "../ui/files.js";

const MARKER = /([[【]\^?\d{1,2}(?:\s*[,;，]\s*\d{1,2}){0,20}[\]】])/; // as the server reads them

const placeOf = ({ page, sheet }) => (sheet ? `sheet ${sheet}` : page ? `page ${page}` : "");
const labelOf = (citation) =>
  [`Source ${citation.number}: ${citation.filename}`, placeOf(citation)].filter(Boolean).join(", ");

function opener(selector, citation, ...content) {
  const label = labelOf(citation);
  const properties = { type: "button", title: label, "aria-label": label };
  return h(selector, { ...properties, onclick: () => showPassage(citation) }, content);
}

export function citationList(citations = []) {
  const item = (citation) =>
    opener(
      "button",
      citation,
      h("b", citation.number),
      h("span.clip", { dir: "auto" }, citation.filename),
      placeOf(citation) && h("small.clip", placeOf(citation)),
    );
  const items = citations.map((citation) => h("li", item(citation)));
  return items.length > 0 && h("ul.citations", { "aria-label": "Sources" }, items);
}

/** Makes the numbers in a rendered text's `[1]` and `[1, 2]` open their passages. */
export function linkCitations(element, citations = []) {
  if (!citations.length) return element;
  const linked = (text) => {
    const citation = citations.find(({ number }) => `${number}` === text.match(/\d+/)?.[0]);
    return citation ? opener("button.cite", citation, text) : text;
  };
  const marker = (text) => h("span.marker", text.split(/(?<=[,;，])/).map(linked));
  for (const node of [...textNodes(element)]) {
    if (!MARKER.test(node.data) || node.parentElement.closest("a, code, .code, .formula")) continue;
    node.replaceWith(...node.data.split(MARKER).map((text, at) => (at % 2 ? marker(text) : text)));
  }
  return element;
}

function showPassage(citation) {
  const { number, file_id, filename, text } = citation;
  const place = h("p.muted", [`Source ${number}`, placeOf(citation)].filter(Boolean).join(", "));
  const saveIt = button("Download the file", () => download(file_id, filename), "", "download");
  const passage = h("blockquote.passage.verbatim", { dir: "auto", tabIndex: 0 }, text);
  const gone = h("p", "The file has been deleted, and its passages with it.");
  dialog(filename, text ? [place, passage, actions(saveIt)] : [place, gone]);
}
