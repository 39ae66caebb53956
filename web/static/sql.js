// The SQL editor. An error or a result belongs to the query that was run, so it gives way once that is edited.
const editor = document.getElementById("query");

function markOutcome() {
  const isEdited = editor.value !== editor.defaultValue;
  for (const error of document.querySelectorAll("#outcome .error")) error.hidden = isEdited;
  document.getElementById("edited")?.toggleAttribute("hidden", !isEdited);
  document.querySelector("#outcome table")?.classList.toggle("outdated", isEdited);
}
editor.addEventListener("input", markOutcome);
editor.setSelectionRange(editor.value.length, editor.value.length);
addEventListener("pageshow", ({ persisted }) => {
  if (persisted) editor.form.reset(); // After Back, the editor shows the query that gave this page's result.
  markOutcome();
});

for (const word of document.querySelectorAll("[data-insert]")) {
  word.addEventListener("click", () => {
    editor.setRangeText(word.dataset.insert, editor.selectionStart, editor.selectionEnd, "end");
    editor.focus();
    markOutcome();
  });
}
