// Names, roles and classes that ipywidgets and bqplot leave out. The styles report each such element as it is added.

const NAMING = {
  // ipywidgets leaves a slider's label beside its handle, where a screen reader does not find it.
  ".sb-control .noUi-handle"(handle) {
    const control = handle.closest(".sb-control");
    const readout = control.querySelector(".widget-readout");
    handle.ariaLabel = control.querySelector(".widget-label").textContent;
    if (readout.isContentEditable) Object.assign(readout, { role: "textbox", ariaLabel: `Value of ${handle.ariaLabel}` });
    // A slider over listed values would otherwise be read out by its position in the list.
    const tell = () => handle.ariaValueText !== readout.textContent && (handle.ariaValueText = readout.textContent);
    const changes = new MutationObserver(tell);
    changes.observe(readout, { childList: true });
    changes.observe(handle, { attributeFilter: ["aria-valuetext"] });
    tell();
  },
  ".sb-plot .bqplot.figure"(figure) {
    const id = plotId(figure);
    figure.role = "img";
    figure.setAttribute("aria-labelledby", `sb-title-${id} sb-about-${id}`);
  },
  ".sb-guide"(guide) {
    guide.closest(".sb-output, .jp-Cell")?.classList.add("sb-holds-guide");
    guide.closest("main, .jp-Notebook")?.classList.add("sb-guided");
  },
  ".sb-reading, .sb-feedback"(words) {
    words.ariaLive = "polite";
  },
};

function watchNames(listen) {
  for (const [selector, name] of Object.entries(NAMING)) {
    document.querySelectorAll(selector).forEach(name);
    listen("animationstart", ({ target }) => target.matches(selector) && name(target));
  }
}
