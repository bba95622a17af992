// Ends the loading state, and tells the reader when the kernel or the server has gone.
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

  addEventListener("DOMContentLoaded", () => {
    if (document.querySelector(".sb-absent")) return document.body.classList.remove("sb-loading");
    voila.widgetsBuilt().then(() => document.body.classList.remove("sb-loading"));
    followConnection();
  });
})();
