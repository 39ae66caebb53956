// Vega draws each chart at its container's width, and again whenever that changes.
// Charts in closed parts are drawn last, but are drawn: printing cannot wait for them.
function widthOf(place) {
  const whole = document.querySelector("main, section")?.clientWidth || 700;
  const isHalf = place.closest(".grid") && innerWidth > 760;
  return place.closest("details:not([open])") ? (isHalf ? (whole - 29) / 2 : whole) : place.clientWidth;
}

async function draw(place, width) {
  const text = place.nextElementSibling.textContent;
  const spec = JSON.parse(text);
  if (spec.width === "container") spec.width = width;
  const longNames = /"series":"[^"]{24}/.test(text);
  if (longNames && width < 700) spec.config.legend.columns = 1;
  if (longNames && width < 420) spec.config.legend.labelFontSize = 9.5;
  if (longNames && width > 930) spec.config.legend.columns = 3;
  if (!longNames) spec.config.legend.columns = width < 700 ? 3 : 6;
  const actions = { export: true, source: false, compiled: false, editor: false };
  const options = { renderer: "svg", actions, downloadFileName: place.dataset.name, scaleFactor: 3 };
  place.view?.finalize();
  place.view = (await vegaEmbed(place, spec, options)).view;
  place.dataset.width = width;
  place.dispatchEvent(new Event("drawn", { bubbles: true }));
}

async function drawAll() {
  const isDue = (place) => Math.abs(widthOf(place) - (place.dataset.width || 0)) > 8;
  const due = new Set([...document.querySelectorAll(".chart")].filter(isDue));
  while (due.size) {
    const place = [...due].find((chart) => !chart.closest("details:not([open])")) || [...due][0];
    due.delete(place);
    await draw(place, widthOf(place));
    if (place.closest("details:not([open])")) await new Promise(setTimeout); // The page stays usable meanwhile.
  }
  document.body.dataset.drawn = "yes";
}

let drawing = drawAll();
let pause;
addEventListener("resize", () => {
  clearTimeout(pause);
  pause = setTimeout(() => { drawing = drawing.then(drawAll); }, 250);
});

function openTarget() {
  const target = location.hash && document.getElementById(location.hash.slice(1));
  if (target instanceof HTMLDetailsElement) target.open = true;
}
openTarget();
addEventListener("hashchange", openTarget);

let closed = [];
addEventListener("beforeprint", () => {
  closed = [...document.querySelectorAll("details:not([open])")].filter((details) => !details.closest(".chart"));
  for (const part of closed) part.open = true;
});
addEventListener("afterprint", () => {
  for (const part of closed) part.open = false;
});
