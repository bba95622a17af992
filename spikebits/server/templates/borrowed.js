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

  // Voilà's own drawing begins before the widgets exist, and loses one whose model is two seconds late.
  async draw(bundle, place) {
    const renderer = window.jupyterapp.widgetManager.rendermime.createRenderer("application/vnd.jupyter.widget-view+json");
    renderer.addClass("jp-OutputArea-output");
    await renderer.renderModel(bundle);
    renderer.constructor.attach(renderer, place);
  },
};
