// The dialog that adds or edits a provider.

import { announce, get, go, post, put } from "../session.js";
import { formDialog, pairs } from "../ui/dialog.js";
import * as field from "../ui/fields.js";
import { explain, toast } from "../ui/toast.js";
import { discover } from "./entries.js";

// The fields of `baseConfig.credentials`, for each cloud.
const CREDENTIALS = {
  azure: [
    field.text("tenantId", "Entra tenant ID", { half: true }),
    field.text("clientId", "Client ID", { half: true }),
    field.password("clientSecret", "Client secret"),
  ],
  aws: [
    field.text("accessKeyId", "Access key ID", { half: true }),
    field.password("secretAccessKey", "Secret access key", { half: true }),
  ],
  google: [field.lines("keyFile", "A service account's key file", { rows: 3 })],
};

export async function editProvider(provider) {
  const { vendors, dialects } = await get("/api/llm/vendors");
  const config = provider?.baseConfig ?? {};
  const vendorOf = (kind) => vendors.find((vendor) => vendor.provider === kind);
  const cloudOf = (form) => vendorOf(form.provider.value).cloud;
  const kinds = vendors.map((vendor) => [vendor.provider, vendor.name]);
  formDialog({
    title: provider ? "Edit the provider" : "Add a provider",
    fields: [
      field.select("provider", "Vendor", kinds, { half: true }),
      field.text("name", "Name", { half: true, placeholder: "Optional" }),
      ...signInFields(cloudOf, provider),
      ...addressFields(cloudOf),
    ],
    advanced: advancedFields(config, dialects),
    values: provider && {
      ...provider,
      ...config,
      signIn: config.credentialSource ? "credentials" : "key",
      seconds: config.readTimeout && config.readTimeout / 1000,
    },
    action: provider ? "Save" : "Add",
    async submit({ provider: kind, name, ...values }) {
      const vendor = vendorOf(kind);
      const body = {
        provider: kind,
        name: name ?? vendor.name,
        baseConfig: baseConfig(values, vendor.cloud),
      };
      if (provider) await put(`/api/llm/providers/${provider.id}`, body);
      else offerModels((await post("/api/llm/providers", body)).provider);
      announce("redraw");
    },
  });
}

function signInFields(cloudOf, provider) {
  const placeholder = provider ? "Unchanged" : "";
  const usesCredentials = (form) => cloudOf(form) && form.signIn.value === "credentials";
  const keyCount = provider?.baseConfig.apiKeyCount;
  const ways = { key: "An API key", credentials: "The cloud's own credentials" };
  return [
    field.select("signIn", "Sign in with", ways, { when: cloudOf }),
    field.password("apiKey", "API key", {
      placeholder: keyCount > 1 ? `${keyCount} keys, unchanged` : placeholder,
      hint: "Stored encrypted. Several keys, with commas between them, take turns.",
      when: (form) => !usesCredentials(form),
    }),
    ...Object.entries(CREDENTIALS).flatMap(([cloud, fields]) => {
      const when = (form) => usesCredentials(form) && cloudOf(form) === cloud;
      return fields.map((one) => ({ ...one, placeholder, when }));
    }),
  ];
}

function addressFields(cloudOf) {
  const on = (cloud) => (form) => cloudOf(form) === cloud;
  return [
    field.text("baseURL", "Base URL", { type: "url", placeholder: "The vendor's usual address" }),
    field.text("region", "Region", { placeholder: "us-east-1", when: on("aws") }),
    field.text("project", "Project", { half: true, when: on("google") }),
    field.text("location", "Location", { placeholder: "global", half: true, when: on("google") }),
  ];
}

function advancedFields({ headerNames, queryNames }, dialects) {
  const secret = (names, example) => ({
    rows: 2,
    placeholder: names ? `Unchanged: ${names.join(", ")}` : example,
    hint: "One on each line. Stored encrypted.",
  });
  const options = [["", "The vendor's own"], ...dialects.map((name) => [name])];
  const certificate = { rows: 2, placeholder: "-----BEGIN CERTIFICATE-----" };
  return [
    field.select("dialect", "Dialect", options, { half: true }),
    field.number("seconds", "Longest silence, in seconds", {
      min: 1,
      step: "any",
      placeholder: 600,
    }),
    field.lines("headers", "Headers", secret(headerNames, "X-Team: research")),
    field.lines("query", "Query", secret(queryNames, "api-version=2024-10-21")),
    (headerNames || queryNames) && field.checkbox("forget", "Remove the stored headers and query"),
    field.lines("caCertificate", "A private CA's certificate", certificate),
  ];
}

/** What is left undefined stays as it is stored. */
function baseConfig(values, cloud) {
  const { baseURL, dialect, region, project, location, caCertificate, seconds } = values;
  const keys = values.apiKey?.split(/[\s,]+/).filter(Boolean);
  const untouched = values.forget ? null : undefined;
  return {
    baseURL,
    dialect,
    region,
    project,
    location,
    caCertificate,
    readTimeout: seconds && Math.round(seconds * 1000),
    ...(keys?.length > 1 ? { apiKeys: keys } : { apiKey: keys?.[0] }),
    credentials: credentials(values, cloud),
    headers: pairs(values.headers, ":") ?? untouched,
    query: pairs(values.query, "=") ?? untouched,
  };
}

function credentials(values, cloud) {
  const typed = (CREDENTIALS[cloud] ?? []).filter(({ name }) => values[name]);
  if (!typed.length) return undefined;
  return values.keyFile ?? Object.fromEntries(typed.map(({ name }) => [name, values[name]]));
}

function offerModels(provider) {
  discover(provider).catch((error) => {
    const why = `Added, but its models could not be listed. ${explain(error)}`;
    toast(`${why} Edit it, or add a model by name.`, "bad");
    go("/providers");
  });
}
