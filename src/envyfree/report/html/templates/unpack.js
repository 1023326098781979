for (const packed of document.querySelectorAll("template[data-rows]")) {
  const bytes = Uint8Array.from(atob(packed.dataset.rows), (letter) => letter.charCodeAt(0));
  const rows = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  new Response(rows).text().then((markup) => {
    packed.innerHTML = markup;
    packed.replaceWith(packed.content);
  });
}
