// Line icons on a 24 by 24 grid.

const PATHS = {
  alert: "M12 4 2.5 20h19zM12 10v4.5M12 17.5v.01",
  archive: "M3 5h18v4H3zM5 9v10h14V9M10 13h4",
  assistant: "M5 8h14v11H5zM12 8V4M9.5 13v1M14.5 13v1M2 12v3M22 12v3",
  attach:
    "m19.5 11.5-7.4 7.4a4.9 4.9 0 0 1-7-7L13 4.2a3.3 3.3 0 0 1 4.7 4.7l-7.8 7.7a1.65 1.65 0 0 1-2.3-2.3l7-7",
  bottom: "M12 5v14M6 13l6 6 6-6",
  chart: "M4 20V4M4 20h16M9 16v-5M13.5 16V7M18 16v-3",
  check: "m5 12.5 4.5 4.5L19 7",
  close: "m6 6 12 12M18 6 6 18",
  compare: "M4 5h6.5v14H4zM13.5 5H20v14h-6.5z",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  down: "M7 14V4H4v10zM7 14l4 7c2 0 3-1 3-3v-3h5c1 0 2-1 1.8-2.2L19.5 6C19.2 4.8 18.5 4 17.5 4H7",
  download: "M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 20h14",
  edit: "M4 20l1-4.5L16 4.5 19.5 8 8.5 19zM13.5 7l3.5 3.5",
  file: "M6 3h8l4 4v14H6zM14 3v4h4M9 12.5h6M9 16h6",
  fork: "M7 4v16M7 14c0-4 10-1 10-6V4M14.5 6.5 17 4l2.5 2.5",
  image: "M4 5h16v14H4zM4 16l5-5 4 4 2.5-2.5L20 17M15.5 9v.01",
  info: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M12 11v5M12 8v.01",
  key: "M8 11a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9M11.2 12.3 20 4M16.5 7.5l3 3",
  left: "m14.5 6-6 6 6 6",
  memory: "M7 4h10v16l-5-4-5 4z",
  menu: "M4 7h16M4 12h16M4 17h16",
  more: "M5 11.2a.8.8 0 1 0 .01 0M12 11.2a.8.8 0 1 0 .01 0M19 11.2a.8.8 0 1 0 .01 0",
  out: "M10 4H5v16h5M15 8l4 4-4 4M19 12H9",
  pin: "M8 4h8M9.5 4v6L6.5 15h11l-3-5V4M12 15v6",
  plug: "M9 3v5M15 3v5M6 8h12v3a6 6 0 0 1-12 0zM12 17v4",
  plus: "M12 5v14M5 12h14",
  retry: "M19.5 12a7.5 7.5 0 1 1-2.5-5.6L19.5 9M19.5 4v5h-5",
  right: "m9.5 6 6 6-6 6",
  search: "M10.5 4a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13M15.5 15.5 20 20",
  send: "M12 19V5M6 11l6-6 6 6",
  sidebar: "M4 5h16v14H4zM9.5 5v14",
  sliders: "M4 8h9M17 8h3M4 16h3M11 16h9M15 5.5v5M9 13.5v5",
  stop: "M8 8h8v8H8zM10 10h4v4h-4zM12 12h.01",
  theme: "M20 14.5A8.5 8.5 0 1 1 9.5 4 7 7 0 0 0 20 14.5",
  tool: "M14.5 3.5a5.5 5.5 0 0 0-5.1 7.6l-5.3 5.3a2.47 2.47 0 0 0 3.5 3.5l5.3-5.3a5.5 5.5 0 0 0 7.4-6.6l-3.3 3.3-3.4-.9-.9-3.4L16 3.7z",
  trash: "M4 7h16M9.5 7V4h5v3M6 7l1 13h10l1-13",
  up: "M7 10v10H4V10zM7 10l4-7c2 0 3 1 3 3v3h5c1 0 2 1 1.8 2.2L19.5 18c-.3 1.2-1 2-2 2H7",
};

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function icon(name) {
  const attributes = { class: "icon", viewBox: "0 0 24 24", "aria-hidden": true };
  return svg("svg", attributes, svg("path", { d: PATHS[name] }));
}
