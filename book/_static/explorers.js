// Three explorers. They only draw: every value was computed by the library during the build.
(() => {
  "use strict";
  const BLUE = "#2b8fd0";
  const FORGETFUL = { autocomplete: "off" }; // or else Back would move a control, and not its plot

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
  const rounded = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 2 });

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
    const shown = make(label, "span");
    const range = { type: "range", min: 0, max: values.length - 1, value: start };
    const input = make(label, "input", { ...range, ...FORGETFUL, "aria-label": name });
    function say() {
      shown.textContent = `${name}: ${values[input.value]}`;
      input.setAttribute("aria-valuetext", values[input.value]);
    }
    say();
    input.addEventListener("input", () => {
      say();
      redraw();
    });
    return () => Number(input.value);
  }

  function frame(box) {
    return [make(box, "div", { class: "plots" }), make(box, "p", { "aria-live": "polite" })];
  }

  // A bar for each model, under its name in words.
  function bars(parent, title, models, shares) {
    const svg = make(parent, "svg", { viewBox: "0 0 340 230", role: "img", "aria-label": title });
    make(svg, "text", { x: 20, y: 14, "font-weight": 600 }, title);
    models.forEach(({ code, name, colour }, i) => {
      const [top, width] = [38 + 33 * i, 1 + 280 * shares[code]];
      make(svg, "text", { x: 20, y: top }, `${name} (${code})`);
      make(svg, "rect", { x: 20, y: top + 5, width, height: 11, fill: colour });
      make(svg, "text", { x: 25 + width, y: top + 15 }, percent(shares[code]));
    });
  }

  function sites(box, { cases, models }) {
    const position = slider(box, "Offspring, b", cases.map((c) => c.b), 2, redraw);
    const [plots, words] = frame(box);
    function redraw() {
      const { b, counts, wins, right, gap } = cases[position()];
      plots.replaceChildren();
      const ticks = { xTicks: [0, 10, 20], yTicks: [0, 1200, 2400, 3600] };
      const left = axes(plots, { title: "Insects in one simulated population", xLabel: "Generation", ...ticks });
      line(left, [...counts.keys()], counts);
      bars(plots, "How often each model wins", models, wins);
      words.textContent =
        `With ${b} offspring, the ecologist rightly picks a demographic model in ${percent(right)} of the populations.`;
      if (right < 0.45 && gap < 1) {
        words.textContent +=
          " That is worse than guessing. At so steady a size the six models are all but tied, and a tie" +
          " goes to the most extreme of them, which is seldom D1 or D2.";
      }
    }
    redraw();
  }

  function power(box, { years, variances, rejected }) {
    const variance = slider(box, "Environmental variance", variances, 4, redraw);
    const length = slider(box, "Years of study", years, 1, redraw);
    const [plots, words] = frame(box);
    function redraw() {
      const [i, j] = [length(), variance()];
      const common = { yTicks: [0, 0.25, 0.5, 0.75, 1], yFormat: percent };
      plots.replaceChildren();
      for (const [title, xLabel, xTicks, xs, ys, here] of [
        [`Power with ${years[i]} years`, "Environmental variance", [0, 0.02, 0.04], variances, rejected[i], j],
        [`Power at variance ${variances[j]}`, "Years of study", [0, 20, 40], years, rejected.map((row) => row[j]), i],
      ]) {
        const plot = axes(plots, { title, xLabel, xTicks, ...common });
        line(plot, xs, ys);
        make(plot.svg, "circle", { cx: plot.x(xs[here]), cy: plot.y(ys[here]), r: 6, fill: "#e0701a" });
      }
      const kind = variances[j]
        ? `They do: the probability of surviving has a standard deviation of ${Math.sqrt(variances[j]).toFixed(2)}.`
        : "They do not, so these are false alarms.";
      words.textContent = `In ${percent(rejected[i][j])} of such studies, the test finds that years differ. ${kind}`;
    }
    redraw();
  }

  // What a series' margin and P value say, in words.
  function reading({ margin, p }) {
    const shown = `(P\u00a0=\u00a0${p.toFixed(3)})`;
    if (p <= 0.05) return `Luck alone seldom gives crowding such a lead ${shown}.`;
    if (margin > 0) return `Crowding leads, but luck could have done that ${shown}.`;
    return `These counts do not show an effect of crowding ${shown}.`;
  }

  function panel(box, rows) {
    const picker = make(make(box, "label", {}, "Series"), "select", FORGETFUL);
    for (const row of rows) make(picker, "option", {}, row.series);
    const [plots, words] = frame(box);
    const table = make(make(box, "div", { class: "exhibit-table scrolling" }), "table");
    const [head, body] = [make(make(table, "thead"), "tr"), make(table, "tbody")];
    const columns = { series: "Series", n: "Steps", words: "Selected model", margin: "Margin", p: "P" };
    const order = [...rows];

    function redraw() {
      const chosen = rows[picker.selectedIndex];
      plots.replaceChildren();
      if (chosen.logs) {
        const seen = chosen.logs.filter((value) => value !== null);
        const [low, high] = [Math.floor(2 * Math.min(...seen)) / 2, Math.ceil(2 * Math.max(...seen)) / 2];
        const times = chosen.logs.map((_, i) => chosen.start + i);
        const ticks = { xTicks: [times[0], times.at(-1)], yTicks: [low, (low + high) / 2, high] };
        const labels = { title: "Count or index, on a logarithmic scale", xLabel: "Year or generation" };
        line(axes(plots, { ...labels, ...ticks, yFormat: (log) => rounded.format(10 ** log) }), times, chosen.logs);
      }
      words.textContent =
        `${chosen.series}. Selected: ${chosen.words.toLowerCase()}. ${reading(chosen)}` +
        (chosen.logs ? "" : " Its counts were not at hand in this build.");
      body.replaceChildren();
      for (const row of order) {
        const tr = make(body, "tr", row === chosen ? { class: "chosen" } : {});
        const cells = { ...row, margin: row.margin.toFixed(1), p: row.p.toFixed(3) };
        for (const key of Object.keys(columns)) {
          const td = make(tr, "td", {}, cells[key]);
          if (key === "words") make(td, "small", {}, row.model);
        }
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
