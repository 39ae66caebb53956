// A campaign's days: choose a stretch by dragging, read values under the pointer, and see what an edit would do.
const stretch = document.getElementById("stretch");
const preview = document.getElementById("preview");
const clock = (ms) => new Date(ms).toISOString().slice(0, 19); // The site's clock is drawn as UTC.

function choose(place, [start, end]) {
  const grain = end - start > 1.2e6 ? 6e4 : 1e3;
  stretch.start.value = clock(Math.round(start / grain) * grain);
  stretch.end.value = clock(Math.round(end / grain) * grain);
  stretch.parentElement.classList.add("chosen");
  preview.replaceChildren();
  for (const other of document.querySelectorAll("#channels .chart")) {
    if (other !== place && other.view?.data("chosen_store").length) other.view.signal("chosen_x", [0, 0]).runAsync();
  }
}

function readOut(place, rows, event) {
  const frame = place.querySelector("svg").getBoundingClientRect();
  const x = event.clientX - frame.left - place.view.origin()[0] - (place.view.padding().left || 0);
  const ms = +place.view.scale("x").invert(x);
  const nearest = new Map();
  for (const row of rows) {
    const best = nearest.get(row.series);
    if (row.y !== null && (!best || Math.abs(row.t - ms) < Math.abs(best.t - ms))) nearest.set(row.series, row);
  }
  const closest = [...nearest.values()];
  const values = closest.map((row) => (closest.length > 1 ? `${row.series} ${row.y}` : row.y));
  place.previousElementSibling.dataset.values = `${clock(closest[0].t).slice(11)}   ${values.join("   ")}`;
}

addEventListener("drawn", ({ target: place }) => {
  const rows = JSON.parse(place.nextElementSibling.textContent).layer.at(-1).data.values;
  place.view.addSignalListener("chosen", (_, value) => value.t && choose(place, value.t.map(Number)));
  place.onpointermove = (event) => readOut(place, rows, event);
  place.onpointerleave = () => delete place.previousElementSibling.dataset.values;
});

for (const button of stretch?.querySelectorAll("button[value]") || []) {
  button.addEventListener("click", async () => {
    if (!stretch.reportValidity()) return;
    preview.innerHTML = "<p><progress></progress> Fitting again…</p>";
    const body = new URLSearchParams({ start: stretch.start.value, end: stretch.end.value, key: button.value });
    try {
      preview.innerHTML = await (await ask(stretch.dataset.preview, { method: "POST", body })).text();
    } catch (error) {
      preview.textContent = error.message;
    }
    preview.querySelector("input[name=reason], button")?.focus();
  });
}
stretch?.addEventListener("input", () => preview.replaceChildren());
preview?.addEventListener("reset", () => preview.replaceChildren());

const months = document.querySelector(".months");
const today = months?.querySelector("[aria-current]")?.closest("table");
if (today) months.scrollTo(today.offsetLeft, today.offsetTop);
