// A campaign's days: choose a time span, read values under the pointer, and see what an edit would do.
const stretch = document.getElementById("stretch");
const preview = document.getElementById("preview");
const clock = (ms) => new Date(ms).toISOString().slice(0, 19); // The site's clock is drawn as UTC.
const chosenSpan = () => [stretch.start.valueAsNumber, stretch.end.valueAsNumber];
let isChosen = false; // At first the fields hold the whole view or the marked point, which is not drawn as a selection.
let previewKey = null; // Of the preview that is open, or that waits for an ingest.
let previewsAsked = 0;

function plotCorner(place) {
  const frame = place.querySelector("svg.marks").getBoundingClientRect();
  const { left = 0, top = 0 } = place.view.padding();
  return [frame.left + place.view.origin()[0] + left, frame.top + place.view.origin()[1] + top];
}

function timeAt(place, event) {
  const x = Math.min(Math.max(event.clientX - plotCorner(place)[0], 0), place.view.width());
  return +place.view.scale("x").invert(x);
}

function drawSelection() {
  for (const place of document.querySelectorAll("#channels .chart:has(svg.marks)")) {
    place.querySelector(".selection")?.remove();
    if (!isChosen || !place.view) continue;
    const [from, to] = chosenSpan().map(place.view.scale("x"));
    const [left, right] = [Math.max(from, 0), Math.min(to, place.view.width())];
    if (!(left <= right)) continue;
    const [x, y] = plotCorner(place);
    const frame = place.getBoundingClientRect();
    const sizes = { left: x - frame.left + left, top: y - frame.top, width: right - left, height: place.view.height() };
    const selection = Object.assign(document.createElement("div"), { className: "selection" });
    for (const [name, pixels] of Object.entries(sizes)) selection.style[name] = `${pixels}px`;
    place.append(selection);
  }
}

function showProblem(text) {
  Object.assign(document.getElementById("span-problem"), { textContent: text, hidden: !text });
  stretch.end.setAttribute("aria-invalid", Boolean(text));
  if (text) stretch.end.focus();
}

function isUsable(isZoom) {
  const [start, end] = chosenSpan();
  const days = stretch.dataset.longestDays;
  let problem = end < start || (isZoom && end === start) ? "The end must be after the start." : "";
  if (isZoom && end - start > days * 864e5) problem = `A chart can show ${days} days at most. Choose a shorter time span.`;
  showProblem(problem);
  return !problem;
}

function closePreview() {
  previewKey = null;
  previewsAsked += 1; // An answer that is still on its way is for another time span.
  preview.replaceChildren();
}

function spanChanged() {
  isChosen = true;
  showProblem("");
  closePreview();
  drawSelection();
}

function choose(start, end) {
  stretch.start.value = start;
  stretch.end.value = end;
  spanChanged();
}

async function openPreview(key) {
  if (!stretch.reportValidity() || !isUsable(false)) return;
  spanChanged();
  previewKey = key;
  const isWaiting = document.getElementById("job"); // The page loads again when it ends, and then asks once more.
  preview.innerHTML = `<p><progress></progress> ${isWaiting ? "Waiting for the ingest…" : "Fitting again…"}</p>`;
  if (isWaiting) return;
  const asked = previewsAsked;
  const body = new URLSearchParams({ start: stretch.start.value, end: stretch.end.value, key, view: stretch.dataset.view });
  try {
    const html = await (await ask(stretch.dataset.preview, { method: "POST", body })).text();
    if (asked !== previewsAsked) return;
    preview.innerHTML = html;
    preview.querySelector("form")?.scrollIntoView({ block: "nearest" });
    preview.querySelector("input[name=reason], button")?.focus({ preventScroll: true });
  } catch (error) {
    if (asked === previewsAsked) preview.textContent = error.message;
  }
}

function startDrag(place, down) {
  if (down.button || !down.target.closest("svg.marks")) return;
  const first = timeAt(place, down);
  const drag = new AbortController();
  const follow = (event) => {
    if (Math.abs(event.clientX - down.clientX) < 3) return;
    const ends = [first, timeAt(place, event)].sort((a, b) => a - b);
    const grain = ends[1] - ends[0] > 1.2e6 ? 6e4 : 1e3;
    choose(...ends.map((ms) => clock(Math.round(ms / grain) * grain)));
  };
  addEventListener("pointermove", follow, { signal: drag.signal });
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => drag.abort(), { signal: drag.signal });
}

function readOut(place, rows, event) {
  const ms = timeAt(place, event);
  const nearest = new Map();
  for (const row of rows) {
    const best = nearest.get(row.series);
    if (row.y !== null && (!best || Math.abs(row.t - ms) < Math.abs(best.t - ms))) nearest.set(row.series, row);
  }
  const closest = [...nearest.values()];
  const values = closest.map((row) => (closest.length > 1 ? `${row.series} ${row.y}` : row.y));
  place.previousElementSibling.dataset.values = `${clock(closest[0].t).slice(11)}   ${values.join("   ")}`;
}

// The page loads again when an ingest ends. By then the user may be choosing the next time span.
function keepChoiceOverReloads() {
  const kept = JSON.parse(sessionStorage.choice || "null");
  if (kept?.address === location.href && performance.getEntriesByType("navigation")[0]?.type === "reload") {
    if (kept.isChosen) choose(kept.start, kept.end);
    document.getElementById(kept.focus)?.focus({ preventScroll: true });
    if (kept.previewKey) openPreview(kept.previewKey);
  }
  addEventListener("pagehide", () => {
    const [start, end, focus] = [stretch.start.value, stretch.end.value, document.activeElement.id];
    sessionStorage.choice = JSON.stringify({ address: location.href, isChosen, start, end, focus, previewKey });
  });
}

// The calendar is one stop for the Tab key, and the arrow keys move within it.
function setUpCalendar(months) {
  const days = [...months.querySelectorAll("a")];
  const current = months.querySelector("[aria-current]") || days[0];
  for (const day of days) day.tabIndex = day === current ? 0 : -1;
  if (current) months.scrollTo(current.closest("table").offsetLeft, current.closest("table").offsetTop);
  months.addEventListener("keydown", (event) => {
    const step = !event.altKey && { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -7, ArrowDown: 7 }[event.key];
    if (!step) return;
    event.preventDefault();
    const next = days[Math.min(Math.max(days.indexOf(event.target) + step, 0), days.length - 1)];
    for (const day of days) day.tabIndex = day === next ? 0 : -1;
    next.focus();
  });
}

addEventListener("drawn", ({ target: place }) => {
  const rows = JSON.parse(place.nextElementSibling.textContent).layer.at(-1).data.values;
  place.onpointerdown = (event) => startDrag(place, event);
  place.onpointermove = (event) => readOut(place, rows, event);
  place.onpointerleave = () => delete place.previousElementSibling.dataset.values;
  drawSelection();
});

if (stretch) {
  stretch.addEventListener("input", spanChanged);
  stretch.addEventListener("submit", (event) => {
    if (!isUsable(true)) event.preventDefault();
  });
  for (const button of stretch.querySelectorAll("button[value]")) button.onclick = () => openPreview(button.value);
  for (const button of document.querySelectorAll("#periods button")) {
    button.onclick = () => {
      choose(button.dataset.start.slice(0, 19), button.dataset.end.slice(0, 19));
      document.getElementById("zoom").focus();
    };
  }
  const cancel = () => {
    document.getElementById(previewKey)?.focus();
    closePreview();
  };
  preview.addEventListener("reset", cancel);
  preview.addEventListener("keydown", (event) => event.key === "Escape" && cancel());
  // An address that names no channel shows the usual ones, so the last one stays ticked.
  document.querySelector("[data-only]")?.addEventListener("click", (event) => event.preventDefault());
  setUpCalendar(document.querySelector(".months"));
  keepChoiceOverReloads();
}
