// Take dropped files and folders. One that cannot be copied is named on the next page, and the others go on.
async function filesIn(entry, folder = "") {
  if (entry.isFile) return [{ folder, file: await new Promise((resolve, reject) => entry.file(resolve, reject)) }];
  const reader = entry.createReader();
  const files = [];
  for (let entries; (entries = await new Promise((resolve) => reader.readEntries(resolve))).length;) {
    for (const inner of entries) files.push(...(await filesIn(inner, entry.name)));
  }
  return files;
}

async function upload(zone, dropped) {
  const status = zone.querySelector("[role=status]");
  const batch = crypto.randomUUID().replaceAll("-", "");
  const files = dropped.filter(({ file }) => !/^(\.|~\$|thumbs\.db$|desktop\.ini$)/i.test(file.name));
  const [failures, names] = [[], new Set()];
  status.className = "";
  for (const [at, { folder, file }] of files.entries()) {
    status.textContent = `Copying ${at + 1} of ${files.length}: ${file.name}`;
    const hasTwin = files.some((other) => other.file !== file && other.file.name === file.name);
    const isDated = /^\d[\d ._-]{4,}\d$/.test(folder ?? "") && !/\d{4}/.test(file.name); // Its folder alone has the date.
    const name = (hasTwin && folder) || isDated ? `${folder} ${file.name}` : file.name;
    try {
      if (names.has(name)) throw new Error(`Two files are named ${name}, and only the first was copied.`);
      await ask(`/uploads/${batch}/${encodeURIComponent(name)}`, { method: "PUT", body: file });
      names.add(name);
    } catch (error) {
      failures.push(error instanceof TypeError ? `${name} could not be copied.` : error.message);
    }
  }
  try {
    if (!names.size) throw new Error(failures.join("\n") || "There is no file to add.");
    status.textContent = "Reading…";
    const onward = zone.dataset.into ? (await ask(`${zone.dataset.into}/${batch}`, { method: "POST" })).url : `/add/${batch}`;
    sessionStorage.notCopied = failures.join("\n");
    location.assign(onward);
  } catch (error) {
    status.className = "error";
    status.textContent = error.message;
  }
}

const dropZone = () => document.querySelector(".drop");
addEventListener("change", ({ target }) => {
  if (target.matches(".drop input") && target.files.length) upload(dropZone(), [...target.files].map((file) => ({ file })));
});
// The whole page takes them, or a near miss would open the file in place of the app.
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  if (!dropZone()) event.dataTransfer.dropEffect = "none";
  dropZone()?.classList.add("over");
});
addEventListener("dragleave", () => dropZone()?.classList.remove("over"));
addEventListener("drop", async (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  const zone = dropZone();
  if (!zone) return;
  zone.classList.remove("over");
  zone.scrollIntoView({ block: "nearest" });
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const parts = items.map((item) => (item.webkitGetAsEntry()?.isDirectory ? filesIn(item.webkitGetAsEntry()) : [{ file: item.getAsFile() }]));
  upload(zone, (await Promise.all(parts)).flat());
});

if (sessionStorage.notCopied) {
  const notice = Object.assign(document.createElement("p"), { className: "warning", role: "alert", textContent: sessionStorage.notCopied });
  document.querySelector("main").prepend(notice);
}
delete sessionStorage.notCopied;
