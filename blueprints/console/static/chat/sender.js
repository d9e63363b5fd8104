// Sends messages so that trying again by hand, after a lost answer, stores none of them twice.

import { api } from "../session.js";

export function sender() {
  let [unanswered, idempotencyKey] = [];
  return async (id, text, fields) => {
    const message = JSON.stringify([id, text, fields]);
    if (message !== unanswered)
      idempotencyKey = crypto.getRandomValues(new Uint32Array(4)).join("-");
    unanswered = message;
    await api.send(id, text, { ...fields, idempotencyKey });
    unanswered = null;
  };
}
