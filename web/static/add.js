// The form for a new campaign: a plot beside each chosen column, and only the fields that apply.
const form = document.querySelector("form[data-keep]");
const columns = [...form.querySelectorAll("select[data-columns]")];

function show(element, isShown) {
  element.hidden = !isShown;
  for (const field of element.matches("input, select") ? [element] : element.querySelectorAll("input, select")) {
    field.disabled = !isShown;
  }
}

function refresh() {
  for (const select of columns) {
    const row = select.closest(".channel");
    const plot = select.closest(".logger").querySelector(`[data-plot="${select.value}"]`);
    row.querySelector(".plot").replaceChildren(...(plot ? plot.cloneNode(true).childNodes : []));
    show(row.querySelector(".unit"), select.value !== "");
    show(row.querySelector(".unit input"), select.value === "constant");
  }
  for (const element of form.querySelectorAll("[data-when]")) {
    const [name, values] = element.dataset.when.split(": ");
    const field = form.elements[name];
    show(element, !field?.disabled && values.split(" ").includes(field?.value ?? ""));
  }
  for (const element of form.querySelectorAll("[data-needs]")) {
    show(element, columns.some((column) => column.name.endsWith(`.${element.dataset.needs}`) && column.value));
  }
  const question = form.querySelector("[data-curved]");
  const { collector, diameter_m: diameter } = form.elements;
  const isCurved = !diameter.disabled || JSON.parse(question.dataset.curved).includes(collector?.value);
  show(question, isCurved && columns.some((column) => column.name.endsWith(".irradiance") && column.value));
}

form.addEventListener("input", ({ target }) => {
  if (target.matches("[data-columns]")) {
    const row = target.closest(".channel");
    const units = row.querySelector(".unit select");
    const stated = target.selectedOptions[0].dataset.unit;
    if (units && [...units.options].some((option) => stated && option.value === stated)) units.value = stated;
    row.querySelector(".doubt")?.remove();
  }
  refresh();
});
// A field that is wrong must be seen.
form.addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);
refresh();
