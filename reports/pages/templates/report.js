// Vega draws each chart at its container's width, and again whenever that changes.
async function draw(place) {
  const spec = JSON.parse(place.nextElementSibling.textContent);
  spec.width = place.clientWidth;
  const longNames = /"series":"[^"]{24}/.test(place.nextElementSibling.textContent);
  if (longNames && spec.width < 700) spec.config.legend.columns = 1;
  if (longNames && spec.width < 420) spec.config.legend.labelFontSize = 9.5;
  if (!longNames) spec.config.legend.columns = spec.width < 700 ? 3 : 6;
  const actions = { export: true, source: false, compiled: false, editor: false };
  await vegaEmbed(place, spec, { renderer: "svg", actions, downloadFileName: place.dataset.name, scaleFactor: 3 });
  place.dataset.width = spec.width;
}

async function drawAll() {
  for (const place of document.querySelectorAll(".chart")) {
    if (Math.abs(place.clientWidth - (place.dataset.width || 0)) > 8) await draw(place);
  }
  document.body.dataset.drawn = "yes";
}

let drawing = drawAll();
let pause;
addEventListener("resize", () => {
  clearTimeout(pause);
  pause = setTimeout(() => { drawing = drawing.then(drawAll); }, 250);
});
addEventListener("beforeprint", () => {
  for (const part of document.querySelectorAll("section > details")) part.open = true;
});
