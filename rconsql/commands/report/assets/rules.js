// Sorts, searches and pages the rule table. Only the rows on show are in the document.
"use strict";

const section = document.getElementById("rules");
const body = section.querySelector("tbody");
const headers = [...section.querySelectorAll("th")];
const search = section.querySelector("input");
const more = section.querySelector(".more");
const pageSize = Number(section.dataset.pageSize);
const alphabet = new Intl.Collator("en", { numeric: true });

function sortKey(cell) {
  const value = cell.dataset.value;
  if (value === undefined) return cell.querySelector(".title").textContent;
  return value === "" ? null : Number(value);
}

const rules = [...body.rows, ...section.querySelector("template").content.children].map((row) => ({
  row,
  text: row.querySelector(".title").textContent.toLowerCase(),
  keys: [...row.cells].map(sortKey),
}));
let ordered = rules;
let limit = pageSize;

function show() {
  const words = search.value.toLowerCase().split(/\s+/);
  const matching = ordered.filter((rule) => words.every((word) => rule.text.includes(word)));
  const shown = matching.slice(0, limit);
  body.replaceChildren();
  for (const rule of shown) body.append(rule.row);
  const [some, all] = [shown, matching].map((list) => list.length.toLocaleString("en"));
  const noun = `${search.value.trim() ? "matching " : ""}rule${matching.length === 1 ? "" : "s"}`;
  section.querySelector("[role=status]").textContent = matching.length
    ? `${some} of ${all} ${noun}`
    : "No rule matches";
  more.hidden = shown.length === matching.length;
}

function sortBy(header, column) {
  const opposite = { ascending: "descending", descending: "ascending" };
  const direction = opposite[header.getAttribute("aria-sort")] ?? header.dataset.first ?? "descending";
  for (const other of headers) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction);
  const sign = direction === "ascending" ? 1 : -1;
  ordered = [...rules].sort((first, second) => {
    const [a, b] = [first.keys[column], second.keys[column]];
    // An undefined value comes last in both directions.
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "string" ? alphabet.compare(a, b) : a - b);
  });
  show();
}

headers.forEach((header, column) => header.addEventListener("click", () => sortBy(header, column)));
search.addEventListener("input", () => {
  limit = pageSize;
  show();
});
more.addEventListener("click", () => {
  limit *= 5;
  show();
});
search.hidden = false;
show();
