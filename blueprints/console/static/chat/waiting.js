// Finds the conversations that wait for the user's approval.

import { get } from "../session.js";

const conversationOfRun = new Map();

/** Their ids. No route lists them, so they are looked for among the newest runs. */
export async function waitingConversations() {
  const { items } = await get("/v1/runs", { limit: 100 });
  const waiting = items.filter(({ status }) => status === "waiting");
  // One at a time, to leave the browser's connections to the open chat.
  for (const { run_id: id } of waiting)
    if (!conversationOfRun.has(id))
      conversationOfRun.set(id, (await get(`/v1/runs/${id}`)).conversation_id);
  return waiting.map(({ run_id }) => conversationOfRun.get(run_id));
}
