// Sphinx's search ranks by this object. The weights are its own; `score` puts the chapters first.
var Scorer = {
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
  score([page, , , pythonObject, score]) {
    const looksLikeCode = /\w[._]\w/.test(new URLSearchParams(location.search).get("q"));
    if (pythonObject) return score + (looksLikeCode ? 200 : -100);
    if (/appendix\/(api|benchmarks|bibliography|upgrading)/.test(page)) return score - 50;
    return page.includes("appendix/") ? score : score + 5;
  },
};
