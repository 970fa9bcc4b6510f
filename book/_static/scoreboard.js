// Filters for the scoreboard. Without them, the page shows every claim.
document.addEventListener("DOMContentLoaded", () => {
  const box = document.getElementById("claim-filters");
  if (!box) return;
  const claims = [...document.querySelectorAll("table.claims tbody tr")].map((row) => ({
    row,
    Work: row.closest("section").querySelector("h2").firstChild.textContent,
    Tier: row.querySelector(".tier").textContent,
    Verdict: row.querySelector(".verdict").textContent,
  }));
  const menus = {};
  for (const name of ["Work", "Tier", "Verdict"]) {
    const label = box.appendChild(document.createElement("label"));
    label.append(name, (menus[name] = document.createElement("select")));
    menus[name].name = name;
    menus[name].add(new Option("all", ""));
    for (const value of new Set(claims.map((claim) => claim[name]))) menus[name].add(new Option(value));
  }
  const count = box.appendChild(document.createElement("output"));

  function update() {
    for (const claim of claims) {
      claim.row.hidden = Object.entries(menus).some(([name, menu]) => menu.value && menu.value !== claim[name]);
    }
    for (const table of document.querySelectorAll("table.claims")) {
      table.closest("section").hidden = !table.querySelector("tbody tr:not([hidden])");
    }
    count.value = `${claims.filter((claim) => !claim.row.hidden).length} of ${claims.length} claims`;
  }
  box.addEventListener("change", update);
  // After Back, a browser puts the menus as they were, late and without any event of its own.
  addEventListener("pageshow", () => setTimeout(update));
  update();
});
