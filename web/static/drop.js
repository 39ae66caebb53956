// Take dropped files.
async function upload(zone, files) {
  const status = zone.querySelector("[role=status]");
  const batch = crypto.randomUUID().replaceAll("-", "");
  status.className = "";
  try {
    for (const [at, file] of files.entries()) {
      status.textContent = `Copying ${at + 1} of ${files.length}: ${file.name}`;
      await ask(`/uploads/${batch}/${encodeURIComponent(file.name)}`, { method: "PUT", body: file });
    }
    status.textContent = "Reading…";
    if (zone.dataset.into) await ask(`${zone.dataset.into}/${batch}`, { method: "POST" });
    if (zone.dataset.into) location.reload();
    else location.assign(`/add/${batch}`);
  } catch (error) {
    status.className = "error";
    status.textContent = error instanceof TypeError ? "That could not be copied. Drop files, not a folder." : error.message;
  }
}

for (const zone of document.querySelectorAll(".drop")) {
  const input = zone.querySelector("input");
  input.addEventListener("change", () => input.files.length && upload(zone, [...input.files]));
  // The whole page takes them, or a near miss would open the file in place of the app.
  addEventListener("dragover", (event) => { event.preventDefault(); zone.classList.add("over"); });
  addEventListener("dragleave", () => zone.classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    zone.scrollIntoView({ block: "nearest" });
    if (event.dataTransfer.files.length) upload(zone, [...event.dataTransfer.files]);
  });
}
