// Every use of an undocumented part of Voilà's front end. The server's side of the same is borrowed.py.
const voila = {
  config: JSON.parse(document.getElementById("jupyter-config-data").textContent),

  start(assets) {
    document.head.append(Object.assign(document.createElement("script"), { src: `${assets}/voila/voila.js` }));
  },

  setEquations(prose) {
    return window.jupyterapp.widgetManager.rendermime.latexTypesetter?.typeset(prose);
  },

  get kernel() {
    return window.jupyterapp?.widgetManager?.kernel;
  },

  async widgetsBuilt() {
    while (!window.jupyterapp?.widgetManager) await new Promise((resolve) => setTimeout(resolve, 10));
    const manager = window.jupyterapp.widgetManager;
    // The kernel holds back updates until it hears from a page that has built its widgets.
    manager.restored.connect(() => manager.kernel.requestKernelInfo());
    if (manager.restoredStatus) manager.kernel.requestKernelInfo();
    else await new Promise((resolve) => manager.restored.connect(resolve));
  },

  async redraw({ data, metadata }, place) {
    const { rendermime } = window.jupyterapp.widgetManager;
    const renderer = rendermime.createRenderer(rendermime.preferredMimeType(data, "any"));
    await renderer.renderModel(rendermime.createModel({ data, metadata, trusted: true }));
    place.replaceChildren();
    renderer.constructor.attach(renderer, place);
  },

  // Voilà's own drawing begins before the widgets exist, and loses one whose model is two seconds late.
  async draw(bundle, place) {
    const renderer = window.jupyterapp.widgetManager.rendermime.createRenderer("application/vnd.jupyter.widget-view+json");
    renderer.addClass("jp-OutputArea-output");
    await renderer.renderModel(bundle);
    renderer.constructor.attach(renderer, place);
  },
};

// A browser may paint between two messages, so the server joins those of one answer, and they are parted here.
window.WebSocket = class extends WebSocket {
  constructor(address, protocols) {
    const toKernel = /\/api\/kernels\/.*\?/.test(address);
    super(toKernel ? `${address}&bursts` : address, protocols);
    if (!toKernel) return;
    this.addEventListener("message", (event) => {
      event.stopImmediatePropagation();
      // As in wire.py: the number of offsets, the offsets, a name, and the parts.
      const number = (place) => Number(new DataView(event.data).getBigUint64(8 * place, true));
      for (let part = 2; part < number(0); part++) this.onmessage?.({ data: event.data.slice(number(part), number(part + 1)) });
    });
  }
};
