// Draws the widgets, and tells the reader when the kernel or the server has gone.
(() => {
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  let leaving = false;
  // Whether the phone has slept, or the server been away, since the page last worked.
  let wasAway = false;
  addEventListener("beforeunload", () => {
    leaving = true;
    // Voilà ends the kernel here, even if the reader then stays.
    setTimeout(() => (leaving = false), 5000);
  });
  addEventListener("pageshow", (event) => event.persisted && location.reload());
  document.addEventListener("visibilitychange", () => (wasAway = true));

  function show(notice) {
    for (const id of ["sb-offline", "sb-dead"]) document.getElementById(id).hidden = id !== notice;
    document.body.classList.toggle("sb-stopped", notice !== null);
  }

  async function kernelState() {
    try {
      const reply = await fetch(`${voila.config.baseUrl}api/kernels/${voila.config.kernelId}`);
      const { farewell } = await reply.json().catch(() => ({}));
      return { state: reply.ok ? "alive" : reply.status < 500 ? "dead" : "unreachable", farewell };
    } catch {
      return { state: "unreachable" };
    }
  }

  async function stop(farewell) {
    voila.kernel?.dispose();
    if (farewell) document.getElementById("sb-farewell").textContent = farewell;
    show("sb-dead");
    // A lesson's address holds its scene, so nothing is lost. A page that was ended on purpose waits to be asked.
    if (!wasAway || farewell || !document.body.matches(".sb-restorable")) return;
    while (document.hidden) await pause(300);
    location.reload();
  }

  async function followConnection() {
    for (let misses = 0; ; await pause(1000)) {
      const kernel = voila.kernel;
      if (leaving) continue;
      const connected = kernel?.connectionStatus === "connected";
      // After a sleep, a connection that the server has closed can still look open.
      if (connected && (!wasAway || document.hidden)) {
        misses = 0;
        show(null);
        continue;
      }
      const { state, farewell } = await kernelState();
      if (state === "dead") return stop(farewell);
      wasAway = state === "unreachable" || (wasAway && !connected);
      if (kernel && ++misses > 2) show("sb-offline");
      if (state === "alive" && kernel?.connectionStatus === "disconnected") kernel.reconnect().catch(() => {});
    }
  }

  // Until its plots are there, or a while has passed: a section may have none.
  async function painted(place) {
    for (const until = performance.now() + 1500; performance.now() < until; await pause(10)) {
      const figures = [...place.querySelectorAll(".sb-plot:not(.sb-empty) .bqplot.figure")];
      if (place.querySelector(".sb-reading") && figures.every((figure) => figure.querySelector(".line[d], image"))) break;
    }
    if (!document.hidden) await Promise.race([new Promise(requestAnimationFrame), pause(200)]);
    await pause(0);
  }

  // The section that the reader is at goes first, and answers its controls while the others are drawn.
  async function drawWidgets() {
    await voila.widgetsBuilt();
    const draw = async (place) => {
      await voila.draw(JSON.parse(place.firstElementChild.textContent), place);
      place.classList.add("sb-drawn");
      if (place.dataset.section) await painted(place);
      place.classList.remove("sb-pending");
    };
    const sections = [...document.querySelectorAll(".sb-pending[data-section]")];
    await Promise.all([...document.querySelectorAll(".sb-pending:not([data-section])")].map(draw));
    const linked = sections.find((place) => `#${place.dataset.section}` === location.hash);
    const framed = document.body.matches(".sb-embedded");
    const distance = (place) => Math.abs(place.getBoundingClientRect().top - innerHeight / 4);
    // Those above a linked section go before it, or they would push it down the page.
    for (const place of sections.splice(0, sections.indexOf(linked) + 1)) await draw(place);
    if (linked && !framed) linked.scrollIntoView({ block: linked.offsetHeight > innerHeight ? "start" : "center" });
    do {
      const nearest = sections.sort((a, b) => distance(a) - distance(b)).shift();
      if (nearest) await draw(nearest);
      document.body.classList.remove("sb-loading");
      await pause(30);
    } while (sections.length);
    for (const prose of document.querySelectorAll(".sb-prose")) {
      if (/\$|\\[([]|\\begin/.test(prose.textContent)) await voila.setEquations(prose);
    }
  }

  addEventListener("DOMContentLoaded", () => {
    if (document.querySelector(".sb-absent")) return document.body.classList.remove("sb-loading");
    drawWidgets();
    followConnection();
  });
})();
