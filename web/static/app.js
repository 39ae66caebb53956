// What every page does: follow a job, and the small comforts of forms.
const address = new URL(location);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token"); // It is in a cookie now, and should not be bookmarked.
  history.replaceState(null, "", address);
}

async function followJob(place) {
  const { step } = await (await fetch("/job")).json();
  if (step) {
    place.querySelector("span").textContent = step;
    setTimeout(followJob, 300, place);
  } else if (document.querySelector("form[data-keep], [data-stay]")) {
    place.textContent = "Done."; // What has been typed must not be lost to a reload.
  } else {
    location.reload();
  }
}
if (document.getElementById("job")) followJob(document.getElementById("job"));

async function ask(address, options) {
  const response = await fetch(address, options);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

// A form that acts at once gives the focus back after the page has loaded again.
for (const form of document.querySelectorAll("form[data-instant]")) {
  form.addEventListener("change", (event) => {
    sessionStorage.focus = [...form.elements].indexOf(event.target);
    form.requestSubmit();
  });
  form.elements[sessionStorage.focus]?.focus();
  delete sessionStorage.focus;
}

for (const place of document.querySelectorAll("[data-fetch]")) {
  ask(place.dataset.fetch)
    .then(async (response) => { place.innerHTML = await response.text(); })
    .catch((error) => { place.textContent = error.message; });
}

for (const area of document.querySelectorAll("textarea")) {
  area.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && !area.readOnly) area.form.requestSubmit();
  });
}

addEventListener("click", (event) => {
  const word = event.target.dataset?.insert;
  const area = document.getElementById("query");
  if (word) area.setRangeText(word, area.selectionStart, area.selectionEnd, "end");
  if (word) area.focus();
});

// A click on a point of a curve leads to its line.
addEventListener("drawn", (event) => {
  const lines = event.target.closest("[data-lines]")?.dataset.lines;
  if (!lines) return;
  event.target.view.addEventListener("click", (_, item) => {
    const { file, line } = item?.datum || {};
    if (file) location.assign(`${lines}?${new URLSearchParams({ file, line })}`);
  });
});

document.querySelector("[role=alert]")?.scrollIntoView({ block: "nearest" });
