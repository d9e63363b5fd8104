// The browser's part of signing in through OpenID Connect: going to the provider, and coming back.

import { api, post } from "../session.js";

const STARTED = "rejoinder.signIn";
// The provider's own session outlasts ours. Unless it is told to ask again, it would undo a
// sign-out for the next person at this browser, or insist on an account that we refused.
const KNOWN_TO_PROVIDER = "rejoinder.knownToProvider";

// Read as the page loads, before any view is chosen by the address.
let arrival = takeArrival();

export async function startSignIn() {
  const reauthenticate = KNOWN_TO_PROVIDER in localStorage;
  const { url, attempt } = await post("/v1/auth/oidc/start", { reauthenticate });
  sessionStorage.setItem(STARTED, JSON.stringify({ attempt, hash: location.hash }));
  location.assign(url);
}

/** A promise if the provider has just sent the browser back, and otherwise null. */
export function finishSignIn() {
  const finishing = arrival && finish(arrival);
  arrival = null;
  return finishing;
}

/** Replaces the provider's answer in the address with the page that the user had asked for. */
function takeArrival() {
  const { code, state, error } = Object.fromEntries(new URLSearchParams(location.search));
  if (!code && !error) return null;
  const { attempt, hash = "" } = JSON.parse(sessionStorage.getItem(STARTED)) ?? {};
  sessionStorage.removeItem(STARTED);
  history.replaceState(null, "", Object.assign(new URL(location), { search: "", hash }));
  return api.tokens ? null : { attempt, code, state, error };
}

async function finish({ attempt, code, state, error }) {
  if (!attempt || !(state || error)) throw new Error("This sign-in began elsewhere. Try again.");
  localStorage.setItem(KNOWN_TO_PROVIDER, "true");
  if (error) throw new Error(refusal(error));
  // A refresh makes the client store and announce the tokens.
  api.tokens = await post("/v1/auth/oidc/finish", { attempt, state, code });
  await api.refresh().catch((failure) => {
    api.tokens = null;
    throw failure;
  });
}

/** Not the provider's description, as anyone can write one into a link. */
function refusal(error) {
  if (error === "access_denied") return "The sign-in was cancelled or refused.";
  const name = /^[a-z_]{1,40}$/.test(error) ? ` (${error})` : "";
  return `The sign-in service reported a problem${name}. Try again, or ask an admin.`;
}
