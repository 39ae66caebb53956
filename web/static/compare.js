// The Compare page's list of campaigns. Nothing is loaded until the form is sent.
const chooser = document.getElementById("chooser");
const boxesIn = (place) => [...place.querySelectorAll("[name=campaign]")];
const shownBoxesIn = (place) => boxesIn(place).filter((box) => !box.closest("[hidden]"));
const choices = () => String(new URLSearchParams(new FormData(chooser)));
const appliedChoices = chooser && choices();

function showChoices() {
  for (const study of chooser.querySelectorAll(".study")) {
    const members = boxesIn(study);
    const whole = study.querySelector("[data-study]");
    whole.checked = members.every((box) => box.checked);
    whole.indeterminate = !whole.checked && members.some((box) => box.checked);
  }
  const boxes = boxesIn(chooser);
  const isChanged = choices() !== appliedChoices;
  document.getElementById("chosen-count").textContent = `${boxes.filter((box) => box.checked).length} of ${boxes.length} chosen`;
  document.getElementById("unapplied").textContent = isChanged ? "Press it to apply." : "";
  document.getElementById("compared").classList.toggle("outdated", isChanged);
}

function showOnly(text) {
  for (const box of boxesIn(chooser)) box.parentElement.hidden = !box.value.toLowerCase().includes(text.toLowerCase());
  for (const study of chooser.querySelectorAll(".study")) study.hidden = boxesIn(study).every((box) => box.parentElement.hidden);
}

chooser?.addEventListener("input", ({ target }) => {
  if (target.id === "find") showOnly(target.value.trim());
  if ("study" in target.dataset) for (const box of boxesIn(target.closest(".study"))) box.checked = target.checked;
  showChoices();
});
chooser?.addEventListener("click", ({ target }) => {
  if (!target.dataset.tick) return;
  for (const box of shownBoxesIn(chooser)) box.checked = target.dataset.tick === "all";
  showChoices();
});
if (chooser) showChoices();
