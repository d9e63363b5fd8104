// The files that an assistant answers from. They are in vector stores, of which the console makes
// one. It marks that store and its own uploads, which the server then deletes with the assistant.

import { get, post, put, remove } from "../session.js";
import { confirmDialog, dialog } from "../ui/dialog.js";
import { arrange, badge, button, fill, h, iconButton } from "../ui/dom.js";
import { acceptFiles, download, fileIcon, fileInput, fileName, upload } from "../ui/files.js";
import { bytes } from "../ui/format.js";
import { explain, toast } from "../ui/toast.js";

const PAGE = 100;
const FIRST_POLL_MS = 500;
const LAST_POLL_MS = 5000;
const MARK = { created_by: "console" };
const STATES = {
  in_progress: ["Reading", "busy"],
  completed: ["Ready", "good"],
  failed: ["Failed", "bad"],
  cancelled: ["Cancelled"],
};

const isMarked = (values) => values.created_by === MARK.created_by;
const isOwnStore = ({ metadata }, { assistant_id }) =>
  isMarked(metadata) && metadata.assistant_id === assistant_id;
const pathOf = (storeId) => `/v1/vector_stores/${storeId}`;

function ignoreMissing(error) {
  if (error.status !== 404) throw error;
}

/** As they are now. An assistant keeps the id of a store that was deleted. */
async function storesOf({ assistant_id }) {
  const { vector_store_ids: ids } = await get(`/v1/assistants/${assistant_id}`);
  return (await Promise.all(ids.map((id) => get(pathOf(id)).catch(ignoreMissing)))).filter(Boolean);
}

async function ownStore(assistant) {
  const { assistant_id, name } = assistant;
  const stores = await storesOf(assistant);
  const found = stores.find((store) => isOwnStore(store, assistant));
  if (found) return found;
  const store = await post("/v1/vector_stores", { name, metadata: { ...MARK, assistant_id } });
  try {
    const vector_store_ids = [...stores, store].map(({ id }) => id);
    await put(`/v1/assistants/${assistant_id}`, { vector_store_ids });
  } catch (error) {
    if (error.status) remove(pathOf(store.id)).catch(() => {});
    throw error;
  }
  return store;
}

/** Newest first: at least `most`, if there are so many. */
async function filesIn(store, most) {
  const files = [];
  let page;
  do {
    page = await get(`${pathOf(store.id)}/files`, { limit: PAGE, after: page?.last_id });
    files.push(...page.data);
  } while (page.has_more && files.length < most);
  return { files, more: page.has_more };
}

export async function assistantFiles(assistant) {
  const closing = new AbortController();
  const [uploads, list] = [h("ul.file-list"), h("ul.file-list", { "aria-label": "Files" })];
  const none = h("p.note", "No files yet. Add or drop PDF, Office, HTML, CSV or text files.");
  const problem = h("p.problem", { role: "alert" });
  const input = fileInput(add);
  const addButton = button("Add files", () => input.click(), "primary", "plus");
  const moreButton = button("Show more", showMore, "quiet");
  let [wanted, rows, latest, timer, creating] = [PAGE, new Map(), 0];

  async function load() {
    const stores = await storesOf(assistant);
    const pages = await Promise.all(stores.map((store) => filesIn(store, wanted)));
    const files = pages.flatMap(({ files }, at) => files.map((file) => [file, stores[at]]));
    return { files, more: pages.some(({ more }) => more) };
  }

  async function poll(delay) {
    const attempt = ++latest;
    clearTimeout(timer);
    const loaded = await load().catch((error) => ({ error }));
    if (attempt !== latest || closing.signal.aborted) return;
    problem.textContent = loaded.error ? explain(loaded.error) : "";
    if (!loaded.error) draw(loaded);
    if (loaded.error || loaded.files.some(([{ status }]) => status === "in_progress"))
      timer = setTimeout(() => poll(Math.min(1.5 * delay, LAST_POLL_MS)), delay);
  }

  const refresh = () => closing.signal.aborted || poll(FIRST_POLL_MS);

  function showMore() {
    wanted += PAGE;
    return refresh();
  }

  // A row keeps its element, and with it the focus.
  function draw({ files, more }) {
    const before = rows;
    rows = new Map();
    for (const [file, store] of files) {
      const key = `${store.id} ${file.id}`;
      rows.set(key, before.get(key) ?? row(file, store));
      showState(rows.get(key).querySelector("[role=status]"), file);
    }
    for (const [key, element] of before) if (!rows.has(key)) removeRow(element);
    arrange(list, [...rows.values()]);
    [none.hidden, moreButton.hidden] = [files.length > 0, !more];
  }

  function removeRow(element) {
    if (element.contains(document.activeElement)) addButton.focus();
    element.remove();
  }

  function row(file, store) {
    const { id, filename } = file;
    const shared =
      !isOwnStore(store, assistant) && h("small.clip", `In “${store.name || store.id}”`);
    return h(
      "li.file",
      fileIcon(),
      h("div", fileName(filename), h("div", { role: "status" }), shared),
      iconButton("download", `Download ${filename}`, () => download(id, filename)),
      iconButton("trash", `Remove ${filename}`, () => confirmRemoval(file, store, refresh)),
    );
  }

  function add(files) {
    for (const file of files) addOne(file);
  }

  async function addOne(file) {
    const aborter = new AbortController();
    const progress = h("progress", { max: 1, value: 0, "aria-label": `Upload of ${file.name}` });
    const detail = h("small", { role: "status" }, "Uploading…");
    const cancel = iconButton("close", `Remove ${file.name}`, () => {
      aborter.abort();
      removeRow(item);
    });
    const item = h("li.file", fileIcon(), h("div", fileName(file.name), detail, progress), cancel);
    uploads.append(item);
    try {
      const { id } = await upload(file, {
        purpose: "assistants",
        onProgress: ({ loaded, total }) => (progress.value = loaded / total),
        signal: aborter.signal,
      });
      cancel.hidden = true;
      await addToStore(id);
      await refresh();
      removeRow(item);
    } catch (error) {
      if (aborter.signal.aborted) return;
      [item.dataset.state, detail.textContent] = ["failed", explain(error)];
      [progress.hidden, cancel.hidden] = [true, false];
      if (closing.signal.aborted) toast(`“${file.name}” was not added. ${explain(error)}`, "bad");
    }
  }

  async function addToStore(file_id) {
    try {
      const store = await (creating ??= ownStore(assistant).finally(() => (creating = null)));
      await post(`${pathOf(store.id)}/files`, { file_id, attributes: MARK });
    } catch (error) {
      remove(`/v1/files/${file_id}`).catch(() => {}); // nothing would show it, yet it would count
      throw error;
    }
  }

  const element = dialog(`Files of ${assistant.name}`, [
    h("p.muted", "It searches these for each question, and cites what it uses."),
    h("div.actions.start", addButton, input),
    problem,
    h("div.file-lists", uploads, list, none, moreButton),
  ]);
  none.hidden = moreButton.hidden = true;
  element.addEventListener("close", () => closing.abort());
  acceptFiles(add, { label: "Drop files to add them", signal: closing.signal });
  await refresh();
}

function showState(element, { status, usage_bytes, last_error, embedding_error }) {
  const state = JSON.stringify([status, last_error, embedding_error]);
  if (element.dataset.shown === state) return; // or a screen reader would say it at each poll
  element.dataset.shown = state;
  fill(
    element,
    h("small", badge(...(STATES[status] ?? [status])), ` ${bytes(usage_bytes)}`),
    last_error && h("small.bad", last_error.message),
    embedding_error && h("small.warn", `It is found only by its words. ${embedding_error}`),
  );
}

function confirmRemoval({ id, filename, attributes }, store, then) {
  const isOwn = isMarked(attributes);
  const path = isOwn ? `/v1/files/${id}` : `${pathOf(store.id)}/files/${id}`;
  const warning = isOwn
    ? `“${filename}” will be gone for good, with the passages that replies have cited.`
    : `“${filename}” will leave “${store.name || store.id}”, for all that search there. The file itself stays.`;
  confirmDialog("Remove the file?", warning, async () => {
    await remove(path).catch(ignoreMissing);
    then(); // not awaited: the focus must first return to the row that goes
  });
}
