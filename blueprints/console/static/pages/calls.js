// The call log: why a request failed, and what it cost.

import { page } from "./page.js";

export async function callsPage() {
  return page("calls", { text: "Each request for a model, refused and failed ones too." });
}
