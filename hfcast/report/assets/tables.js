// Sorts a table by the heading that was clicked, and switches between tabs.
"use strict";

function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const body = heading.closest("table").tBodies[0];
  const rows = [...body.rows];
  const cell = (row) => row.cells[heading.cellIndex];
  const isNumeric = rows.some((row) => "number" in cell(row).dataset);
  const collator = new Intl.Collator("en", { numeric: true });
  rows.sort((first, second) => {
    if (!isNumeric) return sign * collator.compare(cell(first).textContent, cell(second).textContent);
    const [a, b] = [first, second].map((row) => Number(cell(row).dataset.number));
    // An undefined score goes last, whichever the direction.
    return Number.isNaN(a) - Number.isNaN(b) || sign * (a - b) || 0;
  });
  body.append(...rows);
}

for (const heading of document.querySelectorAll(".sortable th")) {
  heading.addEventListener("click", () => sortBy(heading));
}

for (const box of document.querySelectorAll(".tabs")) {
  const buttons = [...box.querySelectorAll(".choices button")];
  const tabs = box.querySelectorAll(".tab");
  for (const chosen of buttons) {
    chosen.addEventListener("click", () => {
      buttons.forEach((button, place) => {
        button.setAttribute("aria-pressed", button === chosen);
        tabs[place].hidden = button !== chosen;
      });
    });
  }
}
