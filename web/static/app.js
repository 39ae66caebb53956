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
    place.textContent = "Done. This page was not loaded again, so that your input is kept.";
  } else if (document.body.matches(":active")) {
    setTimeout(followJob, 300, place); // A drag or a click is under way.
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

document.querySelector("[role=alert]")?.scrollIntoView({ block: "nearest" });
