// Lets each table or equation that is wider than the page scroll by itself, and says so above it.
"use strict";
addEventListener("load", async () => {
  const SENTENCE = 25; // letters. On a phone, a longer cell gets a least width, so that it does not become a narrow tower.
  await window.MathJax?.startup?.promise;

  function watch(frame, content, name) {
    const hint = document.createElement("p");
    hint.className = "ls-scroll-hint";
    hint.textContent = `Scroll sideways to see the whole ${name} →`;
    (frame.closest("div.math") ?? frame).before(hint);
    const update = () => {
      hint.hidden = frame.scrollWidth <= frame.clientWidth + 1;
      // With the focus, the arrow keys scroll the frame.
      if (hint.hidden) frame.removeAttribute("tabindex");
      else frame.tabIndex = 0;
    };
    const observer = new ResizeObserver(() => requestAnimationFrame(update));
    observer.observe(frame);
    observer.observe(content);
    update();
  }

  for (const table of document.querySelectorAll("article table")) {
    const frame = document.createElement("div");
    frame.className = "ls-scroll";
    table.before(frame);
    frame.append(table);
    for (const cell of table.querySelectorAll("td")) cell.classList.toggle("ls-sentence", cell.textContent.length > SENTENCE);
    watch(frame, table, "table");
  }
  for (const frame of document.querySelectorAll("div.math mjx-container")) watch(frame, frame.firstElementChild, "equation");
});
