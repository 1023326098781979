const FIRST_DATE = Date.UTC(1990, 0), DAY = 86400000;
function when(time) {
  const text = new Date(time).toISOString();
  const day = time < FIRST_DATE ? `day ${Math.floor(time / DAY)},` : text.slice(0, 10);
  return `${day} ${text.slice(11, 16)}`;
}
document.addEventListener("pointerover", show);
document.addEventListener("pointermove", show);
function show(event) {
  const plot = event.target.closest(".chart");
  const figure = plot?.closest("figure");
  for (const shown of document.querySelectorAll("output:not(:empty)")) shown.textContent = "";
  if (!figure) return;
  const { from, to, values } = JSON.parse(figure.dataset.hover);
  const box = plot.getBoundingClientRect(), periods = values[0].length;
  const place = Math.floor(((event.clientX - box.left) / box.width) * periods);
  const period = Math.max(0, Math.min(periods - 1, place));
  const labels = figure.querySelectorAll(".legend span");
  const amounts = values.map((row, layer) => `${labels[layer].textContent} ${row[period]}`);
  const time = from + ((to - from) * period) / periods;
  figure.querySelector("output").textContent = `${when(time)}: ${amounts.join(", ")}`;
}
