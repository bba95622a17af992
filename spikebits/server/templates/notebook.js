// Ends the loading state, and tells the reader when the kernel or the server has gone.
(() => {
  const config = JSON.parse(document.getElementById("jupyter-config-data").textContent);
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  let leaving = false;
  addEventListener("beforeunload", () => {
    leaving = true;
    // Voilà ends the kernel here, even if the reader then stays.
    setTimeout(() => (leaving = false), 5000);
  });
  addEventListener("pageshow", (event) => event.persisted && location.reload());

  function show(notice) {
    for (const id of ["sb-offline", "sb-dead"]) document.getElementById(id).hidden = id !== notice;
    document.body.classList.toggle("sb-stopped", notice !== null);
  }

  async function kernelState() {
    try {
      const { status } = await fetch(`${config.baseUrl}api/kernels/${config.kernelId}`);
      return status === 200 ? "alive" : status < 500 ? "dead" : "unreachable";
    } catch {
      return "unreachable";
    }
  }

  async function followWidgets() {
    while (!window.jupyterapp?.widgetManager) await pause(20);
    const manager = window.jupyterapp.widgetManager;
    const onRestored = () => {
      // The server holds back updates until it hears from a page that has built its widgets.
      manager.kernel.requestKernelInfo();
      document.body.classList.remove("sb-loading");
    };
    manager.restored.connect(onRestored);
    if (manager.restoredStatus) onRestored();
  }

  async function followConnection() {
    for (let misses = 0; ; await pause(1000)) {
      const kernel = window.jupyterapp?.widgetManager?.kernel;
      if (leaving) continue;
      if (kernel?.connectionStatus === "connected") {
        misses = 0;
        show(null);
        continue;
      }
      const state = await kernelState();
      if (state === "dead") {
        kernel?.dispose();
        return show("sb-dead");
      }
      if (kernel && ++misses > 2) show("sb-offline");
      if (state === "alive" && kernel?.connectionStatus === "disconnected") kernel.reconnect().catch(() => {});
    }
  }

  addEventListener("load", () => {
    followWidgets();
    followConnection();
  });
})();
