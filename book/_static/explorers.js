// Three explorers. They only draw: every value was computed by the library during the build.
(() => {
  "use strict";
  const BLUE = "#2b8fd0";

  function make(parent, tag, attributes = {}, text = "") {
    const drawn = tag === "svg" || parent instanceof SVGElement;
    const node = drawn
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  const percent = (share) => `${Math.round(100 * share)}%`;

  // Draw empty axes, and return the drawing with functions from data to pixels.
  function axes(parent, { title, xLabel, xTicks, yTicks, xRange, yFormat = String }) {
    const svg = make(parent, "svg", { viewBox: "0 0 340 230", role: "img", "aria-label": title });
    const [x0, x1] = xRange ?? [xTicks[0], xTicks.at(-1)];
    const x = (value) => 48 + (276 * (value - x0)) / (x1 - x0);
    const y = (value) => 188 - (160 * (value - yTicks[0])) / (yTicks.at(-1) - yTicks[0]);
    const centred = { "text-anchor": "middle" };
    make(svg, "text", { x: 48, y: 14, "font-weight": 600 }, title);
    make(svg, "text", { x: 186, y: 224, ...centred }, xLabel);
    for (const tick of xTicks) make(svg, "text", { x: x(tick), y: 205, ...centred }, tick);
    for (const tick of yTicks) {
      make(svg, "line", { x1: 48, x2: 324, y1: y(tick), y2: y(tick), class: "grid" });
      make(svg, "text", { x: 43, y: y(tick) + 4, "text-anchor": "end" }, yFormat(tick));
    }
    return { svg, x, y };
  }

  // A line with dots. A null is a gap.
  function line({ svg, x, y }, xs, ys) {
    let path = "";
    ys.forEach((value, i) => {
      if (value === null) return;
      path += `${i && ys[i - 1] !== null ? "L" : "M"}${x(xs[i])},${y(value)}`;
      make(svg, "circle", { cx: x(xs[i]), cy: y(value), r: 2, fill: BLUE });
    });
    make(svg, "path", { d: path, fill: "none", stroke: BLUE, "stroke-width": 1.4 });
  }

  // A slider over a list of values. Returns a function that gives its position.
  function slider(parent, name, values, start, redraw) {
    const label = make(parent, "label");
    const shown = make(label, "span", {}, `${name}: ${values[start]}`);
    const input = make(label, "input", { type: "range", min: 0, max: values.length - 1, value: start });
    input.addEventListener("input", () => {
      shown.textContent = `${name}: ${values[input.value]}`;
      input.setAttribute("aria-valuetext", values[input.value]);
      redraw();
    });
    return () => Number(input.value);
  }

  function frame(box) {
    return [make(box, "div", { class: "plots" }), make(box, "p", { "aria-live": "polite" })];
  }

  function sites(box, { cases, colours }) {
    const position = slider(box, "Offspring, b", cases.map((c) => c.b), 2, redraw);
    const [plots, words] = frame(box);
    function redraw() {
      const { b, counts, wins, d1_wins } = cases[position()];
      plots.replaceChildren();
      const yTicks = [0, 1200, 2400, 3600];
      const left = axes(plots, { title: "A simulated population", xLabel: "Generation", xTicks: [0, 10, 20], yTicks });
      line(left, [...counts.keys()], counts);
      const models = Object.keys(wins);
      const { svg, x, y } = axes(plots, {
        title: "How often each model wins", xLabel: "Noise model", xTicks: [],
        xRange: [-0.6, models.length - 0.4], yTicks: [0, 0.2, 0.4, 0.6, 0.8], yFormat: percent,
      });
      models.forEach((model, i) => {
        const top = y(wins[model]);
        make(svg, "rect", { x: x(i) - 15, y: top, width: 30, height: y(0) - top, fill: colours[model] });
        make(svg, "text", { x: x(i), y: 205, "text-anchor": "middle" }, model);
      });
      const demographic = percent(wins.D1 + wins.D2 + wins.DW);
      words.textContent = `At b = ${b}, a demographic model wins ${demographic} of the series, and D1 beats E1 in ${percent(d1_wins)}.`;
    }
    redraw();
  }

  function power(box, { years, variances, rejected }) {
    const variance = slider(box, "Environmental variance", variances, 4, redraw);
    const length = slider(box, "Years", years, 1, redraw);
    const [plots, words] = frame(box);
    function redraw() {
      const [i, j] = [length(), variance()];
      const common = { yTicks: [0, 0.25, 0.5, 0.75, 1], yFormat: percent };
      plots.replaceChildren();
      for (const [title, xLabel, xTicks, xs, ys, here] of [
        [`Power with ${years[i]} years`, "Environmental variance", [0, 0.02, 0.04], variances, rejected[i], j],
        [`Power at variance ${variances[j]}`, "Years", [0, 20, 40], years, rejected.map((row) => row[j]), i],
      ]) {
        const plot = axes(plots, { title, xLabel, xTicks, ...common });
        line(plot, xs, ys);
        make(plot.svg, "circle", { cx: plot.x(xs[here]), cy: plot.y(ys[here]), r: 6, fill: "#e0701a" });
      }
      const kind = variances[j] ? "" : " There is none, so these are false alarms.";
      words.textContent = `The G test finds variation in ${percent(rejected[i][j])} of such studies.${kind}`;
    }
    redraw();
  }

  function panel(box, rows) {
    const picker = make(make(box, "label", {}, "Series"), "select");
    for (const row of rows) make(picker, "option", {}, row.series);
    const [plots, words] = frame(box);
    const table = make(make(box, "div", { class: "exhibit-table scrolling" }), "table");
    const [head, body] = [make(make(table, "thead"), "tr"), make(table, "tbody")];
    const columns = { series: "Series", n: "n", model: "Selected", margin: "Margin", p: "P" };
    const order = [...rows];

    function redraw() {
      const chosen = rows[picker.selectedIndex];
      plots.replaceChildren();
      if (chosen.logs) {
        const seen = chosen.logs.filter((value) => value !== null);
        const [low, high] = [Math.floor(2 * Math.min(...seen)) / 2, Math.ceil(2 * Math.max(...seen)) / 2];
        const times = chosen.logs.map((_, i) => chosen.start + i);
        const ticks = { xTicks: [times[0], times.at(-1)], yTicks: [low, (low + high) / 2, high] };
        line(axes(plots, { title: "log₁₀ count", xLabel: "Year or generation", ...ticks }), times, chosen.logs);
      }
      words.textContent =
        `${chosen.series}: SIC selects ${chosen.model}, and the bootstrap gives P = ${chosen.p}.` +
        (chosen.logs ? "" : " Its counts were not at hand in this build.");
      body.replaceChildren();
      for (const row of order) {
        const tr = make(body, "tr", row === chosen ? { class: "chosen" } : {});
        for (const key of Object.keys(columns)) make(tr, "td", {}, row[key]);
        tr.addEventListener("click", () => {
          picker.selectedIndex = rows.indexOf(row);
          redraw();
        });
      }
    }

    for (const [key, title] of Object.entries(columns)) {
      const th = make(head, "th");
      make(th, "button", { type: "button" }, title).addEventListener("click", () => {
        const sign = th.getAttribute("aria-sort") === "ascending" ? -1 : 1;
        for (const other of head.children) other.removeAttribute("aria-sort");
        th.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
        order.sort((a, b) => sign * ((a[key] > b[key]) - (a[key] < b[key])));
        redraw();
      });
    }
    picker.addEventListener("change", redraw);
    redraw();
  }

  document.addEventListener("DOMContentLoaded", () => {
    for (const box of document.querySelectorAll(".explorer")) {
      box.replaceChildren();
      ({ sites, power, panel })[box.dataset.explorer](box, JSON.parse(box.dataset.values));
    }
  });
})();
