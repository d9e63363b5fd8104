// Says which of a run's tool servers could not be reached.

import { get } from "../session.js";
import { fill, h } from "../ui/dom.js";
import { plainly } from "../ui/toast.js";
import { notice } from "./reply.js";

const reads = new Map();

export const unreachedNotices = (servers) =>
  servers
    .filter(({ error }) => error)
    .map(({ name, error }) =>
      notice(`“${name}” could not be reached, so its tools were not offered. ${plainly(error)}`),
    );

/** Only a run's detail tells, and that is large. So it is read once, and only if `wanted`. */
export function unreached(runId, wanted) {
  if (wanted && !reads.has(runId)) reads.set(runId, serversOf(runId));
  if (!reads.has(runId)) return null;
  const element = h("div.unreached");
  reads.get(runId).then((servers) => fill(element, unreachedNotices(servers)));
  return element;
}

async function serversOf(runId) {
  try {
    return (await get(`/v1/runs/${runId}`)).tool_servers;
  } catch {
    reads.delete(runId);
    return [];
  }
}
