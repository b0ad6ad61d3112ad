"use strict";
// The table of runs. A column has its values in sorted order, and for each run the rank of its own.
const PAGE = 100;
const element = (id) => document.getElementById(id);
const { runs, columns } = JSON.parse(element("data").textContent);
const statusColumn = columns[1];
const table = element("table");
const rank = (column, run) => (column.ranks ? column.ranks[run] : 0);
const value = (column, run) => column.values[rank(column, run)];
const visible = () => columns.filter((column) => column.main || element("all").checked);

// Each sort is stable and starts from the last, so earlier sorts break its ties.
const order = Array.from({ length: runs }, (_, run) => run);
let sorted = { column: columns[0], direction: 1 };
let matches = order;
let start = 0;

// `name=value` must equal the cell of that column. Any other word may be part of a visible cell.
function testOf(term) {
  const at = term.indexOf("=");
  const named = columns.filter((column) => at > 0 && column.name.toLowerCase() === term.slice(0, at));
  const fits = named.length ? (text) => text === term.slice(at + 1) : (text) => text.includes(term);
  const hits = (named.length ? named : visible())
    .map((column) => [column, column.values.map((text) => fits(text.toLowerCase()))])
    .filter(([, hit]) => hit.includes(true));
  return (run) => hits.some(([column, hit]) => hit[rank(column, run)]);
}

function filter() {
  const terms = element("filter").value.toLowerCase().match(/(?:"[^"]*"?|[^\s"])+/g) || [];
  const tests = terms.map((term) => testOf(term.replaceAll('"', "")));
  const wanted = element("status").value;
  if (wanted) {
    tests.push((run) => rank(statusColumn, run) === Number(wanted));
  }
  matches = order.filter((run) => tests.every((test) => test(run)));
  showPage(0);
}

function sortBy(column) {
  const direction = sorted.column === column ? -sorted.direction : 1;
  const empty = column.values.indexOf("");
  const key = (run) => (rank(column, run) === empty ? runs + 1 : direction * rank(column, run));
  order.sort((a, b) => key(a) - key(b));
  sorted = { column, direction };
  markSorted();
  filter();
}

function markSorted() {
  visible().forEach((column, index) => {
    const way = sorted.direction > 0 ? "ascending" : "descending";
    table.tHead.rows[0].cells[index].setAttribute("aria-sort", column === sorted.column ? way : "none");
  });
}

function showHeadings() {
  const cells = visible().map((column) => {
    const cell = document.createElement("th");
    const button = cell.appendChild(document.createElement("button"));
    // A long name may wrap at its dots and underscores.
    for (const part of column.name.match(/[^._]*[._]*/g)) {
      button.append(part, document.createElement("wbr"));
    }
    cell.scope = "col";
    cell.classList.toggle("n", column.numeric);
    cell.addEventListener("click", () => sortBy(column));
    return cell;
  });
  table.tHead.rows[0].replaceChildren(...cells);
  markSorted();
}

function showPage(first) {
  start = first;
  const shown = visible();
  const rows = matches.slice(start, start + PAGE).map((run) => {
    const row = document.createElement("tr");
    row.className = value(statusColumn, run);
    for (const column of shown) {
      const cell = row.insertCell();
      cell.textContent = value(column, run);
      cell.className = column.numeric ? "n" : cell.textContent.length > 48 ? "prose" : "";
    }
    return row;
  });
  table.tBodies[0].replaceChildren(...rows);
  table.parentElement.scrollTop = 0;
  const count = (number) => number.toLocaleString("en");
  const whole = matches.length < runs ? ` that match, out of ${count(runs)}` : "";
  element("count").textContent = rows.length
    ? `${count(start + 1)} to ${count(start + rows.length)} of ${count(matches.length)}${whole}`
    : "No run matches";
  element("previous").disabled = start === 0;
  element("next").disabled = start + PAGE >= matches.length;
}

function refresh() {
  showHeadings();
  filter();
}

element("filter").addEventListener("input", filter);
element("status").addEventListener("change", filter);
element("all").addEventListener("change", refresh);
element("previous").addEventListener("click", () => showPage(start - PAGE));
element("next").addEventListener("click", () => showPage(start + PAGE));
for (const link of document.querySelectorAll("[data-status]")) {
  link.addEventListener("click", () => {
    element("status").value = link.dataset.status;
    element("filter").value = "";
    filter();
  });
}
// A browser may put back the state of the controls after this script has run.
window.addEventListener("pageshow", refresh);
refresh();
