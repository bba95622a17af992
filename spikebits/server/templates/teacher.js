// Asks the server for the room each second. Whatever came from a student is put in as text.

const byId = (id) => document.getElementById(id);
const base = document.querySelector("main").dataset.base;
const counted = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;
const shown = new Map();
let room;

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// Rebuilding what has not changed would close an open menu, and lose the keyboard's place.
function fill(element, facts, build) {
  if (shown.get(element) === JSON.stringify(facts)) return;
  shown.set(element, JSON.stringify(facts));
  element.replaceChildren(...[build()].flat());
}
const say = (id, words) => fill(byId(id), words, () => words);

function offerChoices(menu, choices, chosen) {
  fill(menu, choices, () => choices.map(([value, words]) => new Option(words, value)));
  menu.value = choices.some(([value]) => value === chosen) ? chosen : "";
}

function showRoom({ students, lessons, load, offer }) {
  say("students", counted(students, "student"));
  const body = byId("lessons").tBodies[0];
  fill(body, lessons.map(({ name, title }) => [name, title]), () =>
    lessons.map(({ name, title }) => {
      const link = make("a", { href: `${base}voila/render/${encodeURIComponent(name)}`, target: "spikebits-lesson" }, title);
      return make("tr", {}, make("td", {}, link), make("td", {}));
    }),
  );
  lessons.forEach((lesson, i) => (body.rows[i].cells[1].textContent = lesson.students || "–"));
  const memory = `${load.memory_gb.toFixed(1)} of ${load.max_memory_gb.toFixed(1)} GB`;
  say("load", `Server: ${load.pages} of ${load.max_pages} pages, processor ${Math.round(load.processor_percent)}%, memory ${memory}.`);
  [byId("offer").hidden, byId("hint").hidden] = [!offer, Boolean(offer)];
  if (offer) Object.assign(byId("offer").querySelector("a"), { href: offer.address, textContent: offer.title });
}

function answerRow({ words, right, count }, total) {
  const row = make("li", { className: right ? "sb-right" : "" }, make("span", {}, `${words}${right ? " ✓" : ""}`));
  if (count === undefined) return row;
  row.append(make("b", {}, String(count)));
  row.style.setProperty("--share", `${(100 * count) / Math.max(total, 1)}%`);
  return row;
}

function showQuestion({ questions, chosen, current, lessons, holding }) {
  const listed = lessons.flatMap(({ name, title }) =>
    questions.filter(({ lesson }) => lesson === name).map(({ topic, prompt }) => [topic, `${title}: ${prompt.slice(0, 50)}…`]),
  );
  offerChoices(byId("topic"), [["", "Follow the latest answers"], ...listed], chosen);
  say("prompt", current?.prompt ?? "Choose a question, or wait for the first answer.");
  const rows = current?.results ?? current?.choices.map((words) => ({ words })) ?? [];
  fill(byId("answers"), rows, () => rows.map((row) => answerRow(row, current.answers)));
  say("answered", current ? counted(current.answers, "answer") : "");
  say("reveal", current?.shows_right ? "Hide the answers" : "Show the answers");
  byId("votes").hidden = !current || Boolean(current.results);
  byId("holding").checked = holding;
  byId("reveal").hidden = byId("clear").hidden = !current;
}

// All who share the commonest truth, so that a dot moves when its student changes a setting, and does not vanish.
function everyone(groups) {
  const alike = groups.filter(({ topic, truth }) => topic === groups[0].topic && truth === groups[0].truth);
  const names = Object.keys(alike[0].rows);
  return {
    ...alike[0],
    setting: alike.length > 1 ? `${alike[0].setting} (${alike[0].students}), and other settings` : alike[0].setting,
    students: alike.reduce((sum, { students }) => sum + students, 0),
    rows: Object.fromEntries(names.map((name) => [name, alike.flatMap(({ rows }) => rows[name] ?? [])])),
  };
}

// An axis only ever widens, or dots that come nearer the truth would seem to spread.
const extents = new Map();
function extentOf({ topic, truth, rows }) {
  const key = `${topic} ${truth}`;
  const all = [truth, ...Object.values(rows).flat(), ...(extents.get(key) ?? [])];
  extents.set(key, [Math.min(...all), Math.max(...all)]);
  return extents.get(key);
}

function showExperiments({ histograms }) {
  const groups = histograms.flatMap(({ groups, ...about }) => groups.map((group) => ({ ...about, ...group, name: `${about.topic} ${group.setting}` })));
  const menu = byId("setting");
  const choices = groups.map(({ name, setting }) => [name, setting]).sort();
  offerChoices(menu, [["", "Everyone"], ...choices], menu.value);
  const group = groups.find(({ name }) => name === menu.value) ?? (groups.length ? everyone(groups) : null);
  say("experiment", group ? `${group.title}: ${group.setting}` : "No experiment yet");
  fill(byId("histogram"), group, () => (group ? histogram(group, extentOf(group)) : []));
  if (!group) return say("verdict", "Each student who opens “Few trials invent information” runs an experiment of their own, and becomes a dot here.");
  const above = Object.entries(group.rows).map(([name, values]) => `${values.filter((value) => value > group.truth).length} ${name}`);
  say("verdict", `${counted(group.students, "student")}, a dot each. The truth is ${decimal(group.truth)} ${group.unit}. Estimates above it: ${above.join(", ")}.`);
}

// The step is the room's, so the teacher's phone can turn the projector's page.
let lastStep;
function showStep({ step }) {
  const steps = [...document.querySelectorAll("[data-view-of-step]")];
  steps.forEach((each, place) => (each.hidden = place !== step));
  if (lastStep !== undefined && step !== lastStep) {
    location.hash = `${steps[step].dataset.viewOfStep}-view`;
    steps[step].querySelector("button:enabled").focus();
  }
  lastStep = step;
}

let asked = 0;
async function update(action, topic = "") {
  const mine = ++asked;
  try {
    const reply = await fetch(`${base}teacher/state`, action && { method: "POST", body: new URLSearchParams({ action, topic }) });
    if (reply.status === 403) return location.reload(); // The server has been restarted, with another key.
    const latest = await reply.json();
    if (mine !== asked) return; // An older answer could show again what was just hidden.
    room = latest;
    [showRoom, showQuestion, showExperiments, showStep].forEach((show) => show(room));
    byId("lost").hidden = true;
  } catch {
    byId("lost").hidden = false;
  }
}

function showView() {
  const buttons = [...document.querySelectorAll("[data-view]")];
  const chosen = buttons.find(({ dataset }) => `#${dataset.view}-view` === location.hash) ?? buttons[0];
  for (const button of buttons) {
    button.ariaPressed = String(button === chosen);
    button.onclick = () => (location.hash = `${button.dataset.view}-view`);
    byId(button.dataset.view).hidden = button !== chosen;
  }
}

byId("topic").onchange = ({ target }) => update("choose", target.value);
byId("reveal").onclick = () => update(room.current.shows_right ? "hide" : "show", room.current.topic);
byId("votes").onclick = () => update("votes", room.current.topic);
byId("holding").onchange = ({ target }) => update(target.checked ? "hold" : "release");
for (const button of document.querySelectorAll("[data-act]")) button.onclick = () => update(button.dataset.act, button.value);
byId("clear").onclick = () => update("clear", room.current.topic);
byId("offer").querySelector("button").onclick = () => update("withdraw");
byId("setting").onchange = () => showExperiments(room);
addEventListener("hashchange", showView);
showView();
(async () => {
  for (; ; await new Promise((resolve) => setTimeout(resolve, 1000))) await update();
})();
