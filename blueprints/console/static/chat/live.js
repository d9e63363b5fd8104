// A run that has not ended. While it waits for approval, which may take days, no stream is held.

import { api, events } from "../session.js";

const FIRST_POLL_MS = 2000;
const LAST_POLL_MS = 30_000;

export const isLive = (run) => ["queued", "running", "waiting"].includes(run?.status);

/**
 * Like `api.follow`, with one more event: `pending`, whose `calls` are the ids that are still
 * unanswered. It comes at each poll of a waiting run, and with no ids once the wait is over.
 */
export async function* followRun(runId, signal) {
  let [after, ended] = [null, new Set()];
  const known = new Set();
  for (;;) {
    let pause = null;
    for await (const message of api.follow(runId, { after, signal })) {
      const { event, id, data } = message;
      after = id ?? after;
      if (event === "tool_call") known.add(data.call_id);
      yield message;
      // A replay also passes the requests that were answered long ago.
      if (event !== "approval_required" || ended.has(data.call_id)) continue;
      pause = data;
      break;
    }
    if (!pause) return;
    for await (const run of polls(runId, signal)) {
      if (!run) {
        yield { event: "reconnecting", data: {} };
        continue;
      }
      ended = new Set(run.steps.filter((step) => "output" in step).map((step) => step.call_id));
      const calls = pendingIds(run).filter((id) => known.has(id)); // others are of a later pause
      yield { event: "pending", data: { calls, expires_at: pause.expires_at } };
      if (!calls.length) break;
    }
  }
}

/** Resolves once the run has ended, or waits for other answers than it did. */
export async function nextChange(run, signal) {
  if (run.status === "waiting") {
    for await (const now of polls(run.run_id, signal))
      if (now && `${pendingIds(now)}` !== `${pendingIds(run)}`) return;
  }
  const asked = run.steps.filter((step) => step.needed_approval).map((step) => step.call_id);
  for await (const { event, data } of api.follow(run.run_id, { signal }))
    if (event === "approval_required" && !asked.includes(data.call_id)) return;
}

export const pendingIds = (run) => run.pending_approvals.map(({ call_id }) => call_id);

/** The run's detail, now and then ever less often. Null if the server did not answer. */
async function* polls(runId, signal) {
  for (let delay = FIRST_POLL_MS; ; delay = Math.min(2 * delay, LAST_POLL_MS)) {
    const due = nextPoll(delay, signal); // before the read, so that no answer during it is missed
    yield await api.request("GET", `/v1/runs/${runId}`, { signal }).catch((error) => {
      if (signal.aborted || [401, 403, 404].includes(error.status)) throw error;
      return null;
    });
    await due;
    signal.throwIfAborted();
  }
}

/** Sooner if the user comes back or answers in any tab. A hidden tab waits for one of those. */
function nextPoll(delay, signal) {
  return new Promise((resolve) => {
    const listening = new AbortController();
    const timer = setTimeout(() => document.hidden || wake(), delay);
    const options = { signal: listening.signal };
    for (const name of ["return", "runs"]) events.addEventListener(name, wake, options);
    document.addEventListener("visibilitychange", () => document.hidden || wake(), options);
    signal.addEventListener("abort", wake, options);
    function wake() {
      clearTimeout(timer);
      listening.abort();
      resolve();
    }
  });
}
