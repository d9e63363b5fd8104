// Builds elements. Strings always become text nodes, so nobody's text can become markup.

import { icon } from "./icons.js";
import { guarded, toast } from "./toast.js";

/** `h("a.button", { href }, "Text")`. The properties may be left out; false and null children are. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  const properties = rest[0]?.constructor === Object ? rest.shift() : {};
  element.classList.add(...classes.filter(Boolean));
  element.append(...shown(rest));
  for (const [name, value] of Object.entries(properties)) {
    if (value == null) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name.includes("-") || !(name in element)) element.setAttribute(name, value);
    else element[name] = value;
  }
  return element;
}

export const fill = (element, ...children) => element.replaceChildren(...shown(children));

const shown = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** Like `replaceChildren`, but what stays is not taken out and put back. */
export function arrange(parent, children) {
  const kept = new Set(children);
  for (const child of [...parent.children]) if (!kept.has(child)) child.remove();
  let next = parent.firstChild;
  for (const child of children)
    child === next ? (next = next.nextSibling) : parent.insertBefore(child, next);
}

export function* textNodes(root) {
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) yield walker.currentNode;
}

export function button(label, action, kind = "", iconName) {
  const properties = { type: "button", onclick: guarded(action) };
  return h(`button.button.${kind}`, properties, iconName && icon(iconName), label);
}

export function iconButton(name, label, action, properties = {}) {
  const named = { type: "button", title: label, "aria-label": label, onclick: guarded(action) };
  return h("button.icon-button", { ...named, ...properties }, icon(name));
}

export function select(options, properties) {
  const choices = options.map(([value, label]) => h("option", { value }, label ?? value));
  return h("select", properties, choices);
}

export const actions = (...buttons) => h("div.actions", buttons);
export const badge = (text, tone = "") => h(`span.badge.${tone}`, text);

export function empty(iconName, title, text, ...actions) {
  return h("div.empty", icon(iconName), h("h2", title), h("p", text), actions);
}

export const closeDrawer = () => document.body.classList.remove("drawer-open");

// On a narrow screen the sidebar is a drawer. On a wide one it stays as it was last left.
const COLLAPSED = "rejoinder.sidebar-collapsed";
const isNarrow = () => matchMedia("(max-width: 760px)").matches;

export function applySidebar() {
  document.body.classList.toggle("collapsed", Boolean(localStorage.getItem(COLLAPSED)));
}

function showSidebar(isShown) {
  if (isNarrow()) return document.body.classList.toggle("drawer-open", isShown);
  isShown ? localStorage.removeItem(COLLAPSED) : localStorage.setItem(COLLAPSED, "true");
  applySidebar();
}

export function closeSidebar() {
  showSidebar(false);
  document.querySelector(".drawer-button button")?.focus();
}

export function topBar(...children) {
  const open = () => {
    showSidebar(true);
    document.querySelector(".sidebar a").focus();
  };
  const opener = h("span.drawer-button", iconButton("menu", "Open the sidebar", open));
  return h("header.top-bar", opener, children);
}

export function copyButton(text, label = "Copy") {
  return iconButton("copy", label, async ({ currentTarget }) => {
    if (navigator.clipboard) await navigator.clipboard.writeText(text());
    else copyWithoutHttps(text(), currentTarget);
    toast("Copied");
  });
}

function copyWithoutHttps(value, beside) {
  const area = h("textarea", { value });
  beside.after(area);
  area.select();
  document.execCommand("copy");
  area.remove();
  beside.focus();
}

/**
 * A text area's `onkeydown`, with which Enter submits its form. Not an Enter that picks an input
 * method's candidate, nor on a touch screen, where it is the only way to a new line.
 */
export const submitOnEnter = (onEscape) => (event) => {
  if (event.isComposing) return;
  if (event.key === "Escape") onEscape();
  if (event.key !== "Enter" || event.shiftKey || event.keyCode === 229) return;
  if (matchMedia("(pointer: coarse)").matches) return;
  event.preventDefault();
  event.target.form.requestSubmit();
};
