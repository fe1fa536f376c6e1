"use strict";
// Everything from the report reaches the page through `element`, as text and never as markup.
const report = JSON.parse(document.getElementById("data").textContent);
const PAGE = 100;
const isNetwork = report.scope === "network";
const everything = { label: "Everything", sees: () => true };
const state = { transaction: null, viewer: everything };

const find = (selector) => document.querySelector(selector);
const hint = (party) => party.split("::")[0];
const number = (count) => count.toLocaleString("en");
const short = (hash) => `${hash.slice(0, 12)}…`;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function button(isPressed, act, ...children) {
  const made = element("button", "", ...children);
  made.setAttribute("aria-pressed", isPressed);
  made.addEventListener("click", act);
  return made;
}

const row = (cell, contents) => element("tr", "", ...contents.map((each) => element(cell, "", each)));

// A long list is drawn a page at a time.
function appendPaged(parent, items, draw, start = 0) {
  parent.append(...items.slice(start, start + PAGE).map(draw));
  const rest = items.length - start - PAGE;
  if (rest <= 0) return;
  const more = element("button", "more", `Show more (${number(rest)} left)`);
  more.addEventListener("click", () => {
    more.remove();
    appendPaged(parent, items, draw, start + PAGE);
  });
  parent.append(more);
}

function drawSummary() {
  find("#notice").textContent = report.redacted
    ? "Confidential. Contract values are left out, but this report shows who dealt with whom."
    : "Confidential. This report holds contract data of every party in it. It is for its owner alone.";
  const subject = isNetwork ? "Network" : `Participant ${report.observers[0].name} of network`;
  find("#network").textContent = report.network_id && `${subject} ${report.network_id}`;
  const [text, style] = {
    clean: [isNetwork ? "Clean" : "Clean, for one node", "clean"],
    findings: [`Findings: ${number(report.findings.length)}`, "findings"],
    "not checked": ["Not fully checked", "incomplete"],
  }[report.result];
  find("#result").textContent = text;
  find("#result").className = style;
  const labels = {
    requests: "Requests", committed: "Committed", views: "Views", envelopes: "Envelopes tried",
    values: "Secrets sought", "bytes searched": "Bytes searched",
  };
  for (const [name, label] of Object.entries(labels)) {
    if (!(name in report.counts)) continue;
    const figure = element("dd", "", number(report.counts[name]));
    find("#counts").append(element("div", "", element("dt", "", label), figure));
  }
  const problems = [
    ...report.findings.map((each) => ["findings", each.kind, each.message, each.update_id]),
    ...report.not_checked.map((each) => ["incomplete", "Not checked", each]),
    ...report.out_of_scope.map((each) => ["quiet", "Out of scope", each]),
  ];
  find("#problems").hidden = problems.length === 0;
  appendPaged(find("#problems ul"), problems, ([style, kind, message, update]) =>
    element("li", "", element("b", style, `${kind}: `), message, update ? ` (update ${short(update)})` : ""));
}

function drawList() {
  const wanted = find("#filter").value.trim().toLowerCase();
  const matching = report.transactions.filter((each) => each.update_id.startsWith(wanted)
    || each.actions.some((action) => action.summary.toLowerCase().includes(wanted)));
  find("#list").replaceChildren();
  appendPaged(find("#list"), matching.reverse(), (transaction) => {
    const title = transaction.actions[0]?.summary ?? "Not opened";
    const time = transaction.record_time.slice(0, 19).replace("T", " ");
    const choose = (event) => {
      find('#list [aria-pressed="true"]')?.setAttribute("aria-pressed", false);
      event.currentTarget.setAttribute("aria-pressed", true);
      Object.assign(state, { transaction, viewer: everything });
      drawTransaction();
    };
    const details = element("small", "", `${time} · ${transaction.outcome}`);
    return button(transaction === state.transaction, choose, title, details);
  });
}

function viewers(transaction) {
  const involved = new Set(transaction.actions.flatMap((action) => Object.keys(action.seen_by)));
  const others = Object.keys(report.parties).filter((party) => !involved.has(party));
  const parties = [...[...involved].sort(), ...others].map((party) => ({
    label: hint(party), key: party, party, sees: (action) => party in action.seen_by,
  }));
  const observers = (isCoalition) => report.observers
    .filter((each) => (each.kind === "coalition") === isCoalition)
    .map(({ name }) => ({
      label: name, key: name, sees: (action) => transaction.views[action.view].readers.includes(name),
    }));
  return { "View as": [everything], Party: parties, Node: observers(false), Coalition: observers(true) };
}

function drawSwitch(transaction) {
  const groups = Object.entries(viewers(transaction)).filter(([, members]) => members.length);
  find("#switch").replaceChildren(...groups.map(([title, members]) => {
    const group = element("div", "", element("span", "", title));
    appendPaged(group, members, (viewer) => {
      const choose = () => { state.viewer = viewer; drawTransaction(); };
      const made = button(viewer.key === state.viewer.key, choose, viewer.label);
      made.title = viewer.key ?? "";
      return made;
    });
    return group;
  }));
}

function spell(value) {
  if (typeof value === "string") {
    if (value in report.parties) return hint(value);
    if (/^00[0-9a-f]{66}$/.test(value)) return `#${value.slice(2, 10)}`;
    return /^-?\d+\.\d+$/.test(value) ? value.replace(/(\.\d+?)0+$/, "$1") : value;
  }
  if (value === null || typeof value !== "object") return String(value);
  if (Array.isArray(value)) return `[${value.map(spell).join(", ")}]`;
  return `{${Object.entries(value).map(([name, each]) => `${name}: ${spell(each)}`).join(", ")}}`;
}

function actionCard(action) {
  const card = element("div", action.rolled_back ? "action rolled-back" : "action", element("b", "", action.summary));
  if (action.contract_id) card.append(element("code", "quiet", `${spell(action.contract_id)} `));
  for (const [party, reason] of Object.entries(action.seen_by)) {
    // Who witnesses an action from above is itself hidden from those who see only the action.
    if (reason === "witness" && state.viewer !== everything && party !== state.viewer.party) continue;
    const isStakeholder = reason === "stakeholder";
    const label = isStakeholder ? hint(party) : `${hint(party)}: ${reason}`;
    card.append(element("span", isStakeholder ? "tag" : "tag outsider", label), " ");
  }
  for (const [name, value] of Object.entries(action.values ?? {})) {
    if (spell(value) !== "{}") card.append(element("div", "values", `${name} ${spell(value)}`));
  }
  return card;
}

function drawTree(transaction) {
  const lists = [find("#tree")];
  lists[0].replaceChildren();
  for (const action of transaction.actions) {
    const hash = element("code", "", `hidden in view ${short(transaction.views[action.view].hash)}`);
    const card = state.viewer.sees(action) ? actionCard(action) : element("div", "action hidden", hash);
    const children = element("ol", "");
    lists[action.depth].append(element("li", "", card, children));
    lists[action.depth + 1] = children;
  }
}

function drawMatrix(transaction) {
  const names = report.observers.map((each) => each.name);
  find("#matrix").replaceChildren(row("th", ["View", ...names]));
  appendPaged(find("#matrix"), [...transaction.views.entries()], ([index, view]) => {
    const root = transaction.actions.find((action) => action.view === index);
    const title = root && state.viewer.sees(root) ? ` ${root.summary}` : "";
    const cells = names.map((name) =>
      view.readers.includes(name) ? element("td", "read", "●") : element("td", "unread", "–"));
    return element("tr", "", element("td", "", element("code", "", short(view.hash)), title), ...cells);
  });
}

function drawTransaction() {
  const { transaction, viewer } = state;
  const seen = transaction.actions.filter(viewer.sees).length;
  const submitter = transaction.submitter ? `, submitted on ${transaction.submitter}` : "";
  const share = viewer === everything ? "" : ` ${viewer.label} sees ${seen} of ${transaction.actions.length} actions.`;
  find("#caption").textContent = `Update ${short(transaction.update_id)}${submitter}: ${transaction.outcome}.${share}`;
  drawSwitch(transaction);
  drawTree(transaction);
  drawMatrix(transaction);
}

function drawObservers() {
  find("#observers p").textContent = isNetwork
    ? "Every key that an observer holds or can unwrap was tried on every envelope, until nothing more opened."
    : "The nodes that could read this node's views, as far as it can know.";
  const hosted = (observer) => Object.keys(report.parties)
    .filter((party) => report.parties[party].some((node) => observer.nodes.includes(node))).map(hint);
  const brief = (names) => names.slice(0, 8).join(", ") + (names.length > 8 ? `, and ${names.length - 8} more` : "");
  find("#observers table").append(
    row("th", ["Observer", "Kind", "Parties", "Views read", "Trees, votes and verdicts read"]),
    ...report.observers.map((each) => row("td", [
      each.name, each.kind, brief(hosted(each)), number(each.views_opened),
      isNetwork ? number(each.other_envelopes_opened) : "not checked",
    ])));
}

function drawDivulgence() {
  find("#divulgence").hidden = report.divulgences.length === 0;
  find("#divulgence table").append(row("th", ["Party", "Contract", "As", "Shown by", "Update"]));
  appendPaged(find("#divulgence table"), report.divulgences, (each) => row("td", [
    hint(each.party), `${each.template} ${spell(each.contract_id)}`, each.why, each.action,
    element("code", "", short(each.update_id)),
  ]));
}

drawSummary();
drawObservers();
drawDivulgence();
find("#transactions").hidden = report.transactions.length === 0;
if (report.transactions.length) {
  // The deepest transaction says the most about privacy, so the page opens on it.
  const depth = (each) => each.actions.reduce((most, action) => Math.max(most, action.depth), 0);
  state.transaction = report.transactions.reduce((best, each) => (depth(each) >= depth(best) ? each : best));
  find("#filter").addEventListener("input", drawList);
  drawList();
  drawTransaction();
}
