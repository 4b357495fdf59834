// The key "/" leads to the search, unless someone is typing.
const finder = document.getElementById("finder");
document.addEventListener("keydown", (event) => {
  const typing = event.target.closest("textarea, select, input:not([type=checkbox], [type=radio])");
  if (event.key !== "/" || typing || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  finder.focus();
  finder.select();
});
