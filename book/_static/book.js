// What every page needs on a phone and on paper. Without it, the pages can still be read.
(() => {
  "use strict";

  // A tap shows a figure at its full size, in a window that can be dragged about.
  function enlargeFigures() {
    const dialog = document.body.appendChild(document.createElement("dialog"));
    dialog.className = "enlarged";
    dialog.innerHTML = '<button type="button">Close</button><div tabindex="0"><img alt=""></div>';
    dialog.addEventListener("click", () => dialog.close());
    for (const image of document.querySelectorAll("article figure img, article .cell_output img")) {
      const button = document.createElement("button");
      Object.assign(button, { type: "button", className: "enlarge", title: "Enlarge this figure" });
      image.replaceWith(button);
      button.append(image);
      button.addEventListener("click", () => {
        Object.assign(dialog.querySelector("img"), { src: image.src, alt: image.alt });
        dialog.showModal();
        dialog.querySelector("div").scrollTo(0, 0);
      });
    }
  }

  // Whatever is wider than the page says so, and fades on each side where there is more.
  function markWhatScrolls() {
    const boxes = ".exhibit-table, .pst-scrollable-table-container, .text_html, table, pre";
    for (const box of document.querySelectorAll(`article :is(${boxes})`)) {
      const hint = document.createElement("p");
      hint.className = "scroll-hint";
      hint.textContent = "Scroll sideways for more columns →";
      const update = () => {
        const hidden = box.scrollWidth - box.clientWidth;
        const scrolls = hidden > 2 && getComputedStyle(box).overflowX !== "visible";
        box.classList.toggle("more-left", scrolls && box.scrollLeft > 2);
        box.classList.toggle("more-right", scrolls && box.scrollLeft < hidden - 2);
        if (scrolls) box.tabIndex = 0;
        if (!scrolls || box.matches("pre")) hint.remove();
        else if (!hint.isConnected) box.before(hint);
      };
      new ResizeObserver(() => requestAnimationFrame(update)).observe(box);
      box.addEventListener("scroll", update, { passive: true });
    }
  }

  // Paper is white, and has nothing to click. Folded code is left out, and every other fold opens.
  let restore = null;
  function printing(now) {
    if (now && !restore) {
      const page = document.documentElement.dataset;
      const [theme, closed] = [page.theme, document.querySelectorAll("article details:not(.hide, [open])")];
      page.theme = "light";
      for (const fold of closed) fold.open = true;
      restore = () => {
        page.theme = theme;
        for (const fold of closed) fold.open = false;
      };
    } else if (!now && restore) {
      restore();
      restore = null;
    }
  }
  addEventListener("beforeprint", () => printing(true));
  addEventListener("afterprint", () => printing(false));
  matchMedia("print").addEventListener("change", (media) => printing(media.matches));

  document.addEventListener("DOMContentLoaded", () => {
    for (const caption of document.querySelectorAll(".table-exhibit > figcaption")) {
      caption.parentElement.prepend(caption);
    }
    enlargeFigures();
    markWhatScrolls();
  });
})();
