// The forms for settings. They are sent without leaving the page, so that Back never offers to send one again.
const visibleField = (form, name) => [...form.querySelectorAll(`[name="${CSS.escape(name)}"]`)].at(-1);

function showFieldsThatApply(form) {
  const holds = ([name, values]) => {
    const field = visibleField(form, name);
    return !field.closest("[data-when][hidden]") && (values.length ? values.includes(field.value) : field.value !== "");
  };
  for (const element of form.querySelectorAll("[data-when]")) {
    element.hidden = !JSON.parse(element.dataset.when).every((condition) => Object.entries(condition).some(holds));
  }
}

const plotOf = (row) => row.closest(".logger").querySelector(`[data-plot="${JSON.parse(row.dataset.columns)[row.querySelector("select").value]}"]`);

function showPlot(row) {
  row.querySelector(".plot").replaceChildren(...(plotOf(row)?.cloneNode(true).childNodes ?? []));
}

function numberLines(editor) {
  const [numbers, area] = editor.children;
  const lines = area.value.split("\n");
  area.rows = lines.length + 1;
  numbers.replaceChildren(...lines.map((_, at) => Object.assign(document.createElement(at + 1 === +editor.dataset.line ? "mark" : "span"), { textContent: at + 1 })));
}

function fitColumns(table) {
  for (const [at, heading] of [...table.rows[0].cells].entries()) {
    const inputs = [...table.rows].map((row) => row.cells[at].querySelector("input:not([type])")).filter(Boolean);
    const longest = Math.max(7, ...inputs.map((input) => (input.value || input.placeholder).length));
    if (inputs.length) heading.style.minWidth = heading.style.width = `${Math.min(0.8 * longest + 3, 36)}ch`;
    for (const input of inputs) input.classList.toggle("unknown", input.value === "?");
  }
}

function prepare() {
  document.querySelectorAll("form[data-sends]").forEach(showFieldsThatApply);
  document.querySelectorAll(".channel").forEach(showPlot);
  document.querySelectorAll(".numbered").forEach(numberLines);
  document.querySelectorAll(".runs-grid").forEach(fitColumns);
}

function replaceWithAnswer(form, html, isRefresh) {
  const answer = new DOMParser().parseFromString(html, "text/html");
  const main = answer.querySelector("main");
  const [{ name: focused, selectionStart: caret }, typed] = [document.activeElement, new FormData(form)];
  const open = [...document.querySelectorAll("details[open] > summary")].map((summary) => summary.textContent);
  if (main) document.querySelector("main").replaceChildren(...main.childNodes);
  else form.replaceWith(...answer.body.childNodes);
  for (const summary of document.querySelectorAll("main summary")) summary.parentElement.open ||= open.includes(summary.textContent);
  if (isRefresh) { // The user may have typed on while the answer was on its way.
    for (const input of document.querySelectorAll("main :is(input:not([type]), select:not([data-refreshes]))")) {
      if (typed.has(input.name) && typed.get(input.name) !== form.sent.get(input.name)) input.value = typed.get(input.name);
    }
  }
  prepare();
  const wanted = ["[aria-invalid=true]", "[data-effect]", ".numbered:has(mark) textarea"].map((selector) => document.querySelector(selector)).find(Boolean);
  const target = isRefresh || !wanted ? focused && visibleField(document, focused) || null : wanted;
  target?.focus({ preventScroll: true });
  if (isRefresh && caret != null) target?.setSelectionRange(caret, caret);
  if (!isRefresh) (document.querySelector(".numbered mark") ?? wanted ?? document.querySelector("[role=alert]"))?.scrollIntoView({ block: "center" });
}

async function send(form, submitter, isRefresh = false) {
  if (form.ariaBusy && !isRefresh && !form.sent.has("refresh")) return; // A button may be pressed twice.
  const status = [...form.querySelectorAll("span[role=status]")].at(-1);
  const body = (form.sent = new URLSearchParams(new FormData(form, submitter)));
  if (isRefresh) body.set("refresh", "");
  form.ariaBusy = true;
  Object.assign(status, { className: "", textContent: isRefresh ? "" : "Checking…" });
  try {
    const response = await ask(form.getAttribute("action") ?? location.href, { method: "POST", body });
    const html = await response.text();
    if (form.sent !== body) return; // A later request has overtaken it.
    if (response.redirected) return location.replace(response.url);
    replaceWithAnswer(form, html, isRefresh);
  } catch (error) {
    Object.assign(status, { className: "error", textContent: error instanceof TypeError ? "sunrig does not answer. Is it still running?" : error.message });
  }
  form.ariaBusy = null;
}

addEventListener("submit", (event) => {
  if (!event.target.matches("[data-sends]")) return;
  event.preventDefault();
  send(event.target, event.submitter);
});

addEventListener("change", ({ target }) => target.matches("[data-refreshes]") && send(target.form, null, true));

function edited(target) {
  const form = target.closest("form[data-sends]");
  if (!form) return;
  if (target.matches(".channel > select")) {
    const row = target.closest(".channel");
    const units = row.querySelector(".unit select");
    const stated = plotOf(row)?.dataset.unit;
    if (stated && units && [...units.options].some((option) => option.value === stated)) units.value = stated;
    row.querySelector(".doubt")?.remove();
    showPlot(row);
  }
  if (target.matches("select")) showFieldsThatApply(form);
  if (target.matches(".numbered textarea")) numberLines(target.parentElement);
  if (target.closest(".runs-grid")) keepSpareCells(target.closest("table"));
  if (form.querySelector("[data-effect]")) { // It was the effect of other values.
    form.querySelector("[data-effect]").remove();
    const button = form.querySelector("[data-unreviewed]");
    button.textContent = button.dataset.unreviewed;
  }
}
addEventListener("input", ({ target }) => edited(target));

addEventListener("click", ({ target }) => {
  if (target.matches("[data-into-field]")) {
    const field = visibleField(target.form, target.dataset.intoField);
    if (field.options) field.add(new Option(target.dataset.types));
    Object.assign(field, field.type === "checkbox" ? { checked: true } : { value: target.dataset.types });
    field.closest("details")?.setAttribute("open", "");
    field.focus();
    edited(field);
    send(target.form, null, true);
  } else if (target.matches("[data-clears-row]")) {
    for (const input of target.closest("tr").querySelectorAll("input")) input.value = "";
    edited(target);
  } else if (target.matches("[data-takes-time]")) {
    const status = target.nextElementSibling;
    status.textContent = "Drawing. The download starts when all are ready.";
    setTimeout(() => { status.textContent = ""; }, 20_000);
  }
});

// The grid of runs always ends in an empty row and an empty column.
function keepSpareCells(table) {
  const copyOf = (element, rename) => {
    const copy = element.cloneNode(true);
    for (const input of copy.querySelectorAll("input")) {
      Object.assign(input, { name: rename(input.name), checked: false, ariaInvalid: null }, input.type === "text" ? { value: "" } : {});
    }
    return copy;
  };
  const isUsed = (cells) => cells.some((cell) => cell.querySelector("input:not([type])")?.value);
  const last = table.rows[table.rows.length - 1];
  if (isUsed([...last.cells])) {
    const number = +last.cells[0].textContent + 1;
    last.after(copyOf(last, (name) => name.replace(/-\d+-/, `-${number}-`)));
    last.nextElementSibling.cells[0].textContent = number;
    for (const input of last.nextElementSibling.querySelectorAll("input")) input.ariaLabel = input.ariaLabel.replace(/\d+/, number);
  }
  const spare = [...table.rows].map((row) => row.cells[row.cells.length - 2]);
  if (isUsed(spare)) {
    for (const cell of spare) cell.after(copyOf(cell, (name) => name.replace(/\d+$/, (at) => +at + 1)));
    const heading = spare[0].nextElementSibling.querySelector("input");
    heading.ariaLabel = heading.ariaLabel.replace(/\d+/, (at) => +at + 1);
  }
  fitColumns(table);
}

// One answer often serves every ? of a column.
addEventListener("input", ({ target }) => {
  if (!target.matches(".runs-grid tbody input") || target.defaultValue !== "?") return;
  const [offer, at] = [document.getElementById("fill"), target.closest("td").cellIndex];
  const others = [...target.closest("tbody").rows].map((row) => row.cells[at].firstElementChild).filter((input) => input.value === "?");
  offer.hidden = !others.length || ["", "?"].includes(target.value);
  offer.firstChild.textContent = `Put “${target.value}” in every other cell of this column that has a ?`;
  offer.firstChild.onclick = () => {
    for (const input of others) if (input.value === "?") input.value = target.value;
    offer.hidden = true;
    target.focus();
    edited(target);
  };
});

function cellBeside(input, rows, columns) {
  const cell = input.closest("td, th");
  const lines = [...cell.closest("table").rows].filter((row) => !row.matches(".factors"));
  return lines[lines.indexOf(cell.parentElement) + rows]?.cells[cell.cellIndex + columns]?.querySelector("input");
}

addEventListener("keydown", (event) => {
  const step = { ArrowUp: -1, ArrowDown: 1, Enter: 1 }[event.key];
  if (!step || !event.target.matches(".runs-grid input:not([type])")) return;
  event.preventDefault();
  cellBeside(event.target, step, 0)?.select();
  cellBeside(event.target, step, 0)?.focus();
});

addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
  if (!event.target.matches?.(".runs-grid input:not([type])") || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  for (const [down, line] of text.split(/\r?\n/).entries()) {
    for (const [across, value] of line.split("\t").entries()) {
      cellBeside(event.target, down, across).value = value;
      keepSpareCells(event.target.closest("table"));
    }
  }
  edited(event.target);
});

prepare();
