// The points of a result's charts lead to their lines. A click near one counts, and so do the arrow keys and Enter.
const REACH_PX = 20;

function pointsOf(place) {
  const marks = [...place.querySelectorAll(".mark-symbol.role-mark path")].filter((mark) => mark.__data__?.datum?.file);
  const byLine = new Map(marks.map((mark) => [`${mark.__data__.datum.file} ${mark.__data__.datum.line}`, mark]));
  const frame = place.getBoundingClientRect();
  const points = [...byLine.values()].map((mark) => {
    const { left, top, width, height } = mark.getBoundingClientRect();
    return { ...mark.__data__.datum, left: left + width / 2 - frame.left, top: top + height / 2 - frame.top };
  });
  return points.sort((a, b) => a.left - b.left);
}

function nearestPoint(place, points, event) {
  if (!event.target.closest("svg.marks")) return undefined;
  const frame = place.getBoundingClientRect();
  const distance = (point) => Math.hypot(frame.left + point.left - event.clientX, frame.top + point.top - event.clientY);
  const nearest = points.reduce((best, point) => (distance(point) < distance(best) ? point : best));
  return distance(nearest) <= REACH_PX ? nearest : undefined;
}

addEventListener("drawn", ({ target: place }) => {
  const lines = place.closest("[data-lines]")?.dataset.lines;
  const points = lines ? pointsOf(place) : [];
  if (!points.length) return;
  const marker = Object.assign(document.createElement("div"), { className: "point-marker", hidden: true });
  const name = Object.assign(document.createElement("span"), { className: "point-name", role: "status" });
  place.append(marker);
  place.previousElementSibling.querySelector(".point-name")?.remove();
  place.previousElementSibling.append(name);
  let current;

  function highlight(point) {
    current = point;
    marker.hidden = !point;
    name.textContent = point?.where || "";
    place.classList.toggle("near", Boolean(point));
    if (point) Object.assign(marker.style, { left: `${point.left}px`, top: `${point.top}px` });
  }

  function open(point) {
    if (point) location.assign(`${lines}?${new URLSearchParams({ file: point.file, line: point.line })}`);
  }

  Object.assign(place, { tabIndex: 0, role: "application" });
  place.setAttribute("aria-describedby", "point-help");
  place.onpointermove = (event) => highlight(nearestPoint(place, points, event));
  place.onpointerleave = place.onblur = () => highlight(undefined);
  place.onclick = (event) => open(nearestPoint(place, points, event));
  place.onfocus = () => place.matches(":focus-visible") && highlight(points[0]);
  place.onkeydown = (event) => {
    if (event.target !== place || event.altKey) return;
    const at = points.indexOf(current);
    const next = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: points.length - 1 }[event.key];
    if (event.key === "Enter") open(current);
    if (next === undefined) return;
    event.preventDefault();
    highlight(points[Math.min(Math.max(next, 0), points.length - 1)]);
  };
});
