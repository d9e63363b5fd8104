// The dialog that adds or edits a provider.

import { announce, get, go, post, put } from "../session.js";
import { formDialog, pairs } from "../ui/dialog.js";
import { explain, toast } from "../ui/toast.js";
import { discover } from "./entries.js";

// The fields of `baseConfig.credentials`, for each cloud.
const CREDENTIALS = {
  azure: [
    { name: "tenantId", label: "Entra tenant ID", half: true },
    { name: "clientId", label: "Client ID", half: true },
    { name: "clientSecret", label: "Client secret", type: "password" },
  ],
  aws: [
    { name: "accessKeyId", label: "Access key ID", half: true },
    { name: "secretAccessKey", label: "Secret access key", type: "password", half: true },
  ],
  google: [{ name: "keyFile", label: "A service account's key file", type: "textarea", rows: 3 }],
};

export async function editProvider(provider) {
  const { vendors, dialects } = await get("/api/llm/vendors");
  const config = provider?.baseConfig ?? {};
  const vendorOf = (kind) => vendors.find((vendor) => vendor.provider === kind);
  const cloudOf = (form) => vendorOf(form.provider.value).cloud;
  formDialog({
    title: provider ? "Edit the provider" : "Add a provider",
    fields: [
      {
        name: "provider",
        label: "Vendor",
        half: true,
        options: vendors.map((vendor) => [vendor.provider, vendor.name]),
      },
      { name: "name", label: "Name", half: true, placeholder: "Optional" },
      ...signInFields(cloudOf, provider),
      ...addressFields(cloudOf),
      ...advancedFields(config, dialects).map((field) => ({ ...field, advanced: true })),
    ],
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
  return [
    {
      name: "signIn",
      label: "Sign in with",
      options: [
        ["key", "An API key"],
        ["credentials", "The cloud's own credentials"],
      ],
      when: cloudOf,
    },
    {
      name: "apiKey",
      label: "API key",
      type: "password",
      placeholder: keyCount > 1 ? `${keyCount} keys, unchanged` : placeholder,
      hint: "Stored encrypted. Several keys, with commas between them, take turns.",
      when: (form) => !usesCredentials(form),
    },
    ...Object.entries(CREDENTIALS).flatMap(([cloud, fields]) =>
      fields.map((field) => ({
        ...field,
        placeholder,
        when: (form) => usesCredentials(form) && cloudOf(form) === cloud,
      })),
    ),
  ];
}

function addressFields(cloudOf) {
  const onGoogle = { half: true, when: (form) => cloudOf(form) === "google" };
  return [
    { name: "baseURL", label: "Base URL", type: "url", placeholder: "The vendor's usual address" },
    {
      name: "region",
      label: "Region",
      placeholder: "us-east-1",
      when: (form) => cloudOf(form) === "aws",
    },
    { name: "project", label: "Project", ...onGoogle },
    { name: "location", label: "Location", placeholder: "global", ...onGoogle },
  ];
}

function advancedFields(config, dialects) {
  const lines = (names, example) => ({
    type: "textarea",
    rows: 2,
    placeholder: names ? `Unchanged: ${names.join(", ")}` : example,
    hint: "One on each line. Stored encrypted.",
  });
  return [
    {
      name: "dialect",
      label: "Dialect",
      half: true,
      options: [["", "The vendor's own"], ...dialects.map((name) => [name])],
    },
    {
      name: "seconds",
      label: "Longest silence, in seconds",
      half: true,
      type: "number",
      min: 1,
      step: "any",
      placeholder: "600",
    },
    { name: "headers", label: "Headers", ...lines(config.headerNames, "X-Team: research") },
    { name: "query", label: "Query", ...lines(config.queryNames, "api-version=2024-10-21") },
    {
      name: "forget",
      label: "Remove the stored headers and query",
      type: "checkbox",
      when: () => config.headerNames || config.queryNames,
    },
    {
      name: "caCertificate",
      label: "A private CA's certificate",
      type: "textarea",
      rows: 2,
      placeholder: "-----BEGIN CERTIFICATE-----",
    },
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
    toast(
      `Added, but its models could not be listed. ${explain(error)} Edit it, or add a model by name.`,
      "bad",
    );
    go("/providers");
  });
}
