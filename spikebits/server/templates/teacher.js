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

function showQuestion({ questions, chosen, current, lessons }) {
  const listed = lessons.flatMap(({ name, title }) =>
    questions.filter(({ lesson }) => lesson === name).map(({ topic, prompt }) => [topic, `${title}: ${prompt.slice(0, 50)}…`]),
  );
  offerChoices(byId("topic"), [["", "Follow the latest answers"], ...listed], chosen);
  say("prompt", current?.prompt ?? "Choose a question, or wait for the first answer.");
  const rows = current?.results ?? current?.choices.map((words) => ({ words })) ?? [];
  fill(byId("answers"), rows, () => rows.map((row) => answerRow(row, current.answers)));
  say("answered", current ? counted(current.answers, "answer") : "");
  say("reveal", current?.results ? "Hide the answers" : "Show the answers");
  byId("reveal").hidden = byId("clear").hidden = !current;
}

function showExperiments({ histograms }) {
  const groups = histograms.flatMap(({ groups, ...about }) => groups.map((group) => ({ ...about, ...group, name: `${about.topic} ${group.setting}` })));
  const menu = byId("setting");
  const choices = groups.map(({ name, setting }) => [name, setting]).sort();
  offerChoices(menu, [["", "The commonest setting"], ...choices], menu.value);
  const group = groups.find(({ name }) => name === menu.value) ?? groups[0];
  say("experiment", group ? `${group.title}: ${group.setting}` : "No experiment yet");
  fill(byId("histogram"), group ?? null, () => (group ? histogram(group, group.unit) : []));
  if (!group) return say("verdict", "Each student who opens “Few trials invent information” runs an experiment of their own, and becomes a dot here.");
  const above = Object.entries(group.rows).map(([name, values]) => `${values.filter((value) => value > group.truth).length} ${name}`);
  say("verdict", `${counted(group.students, "student")}, a dot each. The truth is ${decimal(group.truth)} ${group.unit}. Estimates above it: ${above.join(", ")}.`);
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
    [showRoom, showQuestion, showExperiments].forEach((show) => show(room));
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
byId("reveal").onclick = () => update(room.current.results ? "hide" : "show", room.current.topic);
byId("clear").onclick = () => update("clear", room.current.topic);
byId("offer").querySelector("button").onclick = () => update("withdraw");
byId("setting").onchange = () => showExperiments(room);
addEventListener("hashchange", showView);
showView();
(async () => {
  for (; ; await new Promise((resolve) => setTimeout(resolve, 1000))) await update();
})();
