// The browser's side of a Page. It is loaded after images.js, as one module.

function save(name, content) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(new Blob([content])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function keyOf(section) {
  return [...section.classList].find((name) => name.startsWith("sb-key-")).slice("sb-key-".length);
}

const sceneAddress = (key, query) => `${location.origin}${location.pathname}?${query}#${key}`;

let addressing;
// Safari refuses more than 100 changes of address in 30 seconds, which a dragged slider would make.
function followScene(key, query) {
  clearTimeout(addressing);
  addressing = setTimeout(() => history.replaceState(null, "", sceneAddress(key, query)), 400);
}

// ipywidgets leaves a slider's label beside its handle, where a screen reader does not find it.
function nameSlider(handle) {
  handle.ariaLabel = handle.closest(".sb-control").querySelector(".widget-label").textContent;
}

function showLink(section, key, query) {
  const field = section.querySelector(".sb-link input");
  field.value = sceneAddress(key, query);
  field.hidden = false;
  field.select();
  // The clipboard API is missing on a classroom's plain-HTTP address.
  const copied = document.execCommand("copy");
  section.querySelector(".sb-link button").textContent = copied ? "Link copied" : "Copy the link below";
  field.onblur = () => {
    field.hidden = true;
    section.querySelector(".sb-link button").textContent = "Copy a link to this scene";
  };
}

function initialize({ model }) {
  const ours = `.sb-section.${model.get("page_class")}`;
  const listening = new AbortController();
  const listen = (type, handler) => document.addEventListener(type, handler, { signal: listening.signal });

  async function act(target) {
    const section = target.closest(ours);
    if (!section) return;
    const { action, name, value } = target.dataset;
    const plot = target.closest(".sb-plot");
    if (action === "svg" || action === "png") {
      const title = plot.querySelector(".sb-words").textContent.toLowerCase();
      const stem = title.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 80);
      save(`${stem}.${action}`, action === "svg" ? plotAsSvg(plot) : await plotAsPng(plot));
    } else {
      model.send({ action, name, value, section: keyOf(section), plot: target.closest("[data-plot]")?.dataset.plot });
    }
  }

  function point(plot, { clientX, clientY }) {
    const area = plot.querySelector(".plotarea_background").getBoundingClientRect();
    report("point", plot, [(clientX - area.left) / area.width, (area.bottom - clientY) / area.height]);
  }

  function report(action, plot, value) {
    model.send({ action, value, section: keyOf(plot.closest(ours)), plot: plot.querySelector("[data-plot]").dataset.plot });
  }

  listen("click", (event) => {
    const target = event.target.closest?.("[data-action]");
    const plot = event.target.closest?.(`${ours} .sb-clickable`);
    const jump = event.target.closest?.("[data-jump]")?.dataset.jump;
    if (jump) document.querySelector(`.sb-key-${jump}`)?.scrollIntoView();
    else if (target) act(target);
    else if (plot) point(plot, event);
  });
  listen("pointerdown", (down) => {
    const plot = down.target.closest?.(`${ours} .sb-draggable .bqplot`)?.closest(".sb-plot");
    if (!plot || down.button) return;
    const area = plot.querySelector(".plotarea_background").getBoundingClientRect();
    const along = ({ clientX }) => Math.min(Math.max((clientX - area.left) / area.width, 0), 1);
    const band = document.body.appendChild(Object.assign(document.createElement("div"), { className: "sb-band" }));
    const dragging = new AbortController();
    const follow = (type, handler) => document.addEventListener(type, handler, { signal: dragging.signal });
    dragging.signal.onabort = () => band.remove();
    follow("pointermove", (move) => {
      const [low, high] = [along(down), along(move)].sort((a, b) => a - b);
      band.style.cssText = `left:${area.left + low * area.width}px;width:${(high - low) * area.width}px;top:${area.top}px;height:${area.height}px`;
    });
    follow("pointercancel", () => dragging.abort());
    follow("pointerup", (up) => {
      dragging.abort();
      if (Math.abs(up.clientX - down.clientX) > 4) report("drag", plot, [along(down), along(up)]);
    });
  });
  listen("keydown", (event) => {
    if (event.target.matches?.("g[data-action]") && [" ", "Enter"].includes(event.key)) {
      event.preventDefault();
      act(event.target);
    }
  });

  // A section puts off slow work until someone looks at it.
  const watcher = new IntersectionObserver((entries) => {
    for (const entry of entries) {
      model.send({ action: entry.isIntersecting ? "seen" : "unseen", section: keyOf(entry.target) });
    }
  });
  function adopt(section) {
    watcher.observe(section);
    if (location.hash === `#${keyOf(section)}`) setTimeout(() => section.scrollIntoView({ block: "center" }), 500);
  }
  document.querySelectorAll(ours).forEach(adopt);
  // page.css gives sections and sliders an empty animation, which reports each one as it is added.
  listen("animationstart", (event) => event.animationName === "sb-added" && event.target.matches(ours) && adopt(event.target));
  document.querySelectorAll(".sb-control .noUi-handle").forEach(nameSlider);
  listen("animationstart", (event) => event.target.matches(".sb-control .noUi-handle") && nameSlider(event.target));

  model.on("msg:custom", (message, buffers) => {
    if (message.action === "download") save(message.name, buffers[0]);
    if (message.action === "address") followScene(message.section, message.query);
    if (message.action === "link") showLink(document.querySelector(`${ours}.sb-key-${message.section}`), message.section, message.query);
  });
  return () => {
    listening.abort();
    watcher.disconnect();
  };
}

export default { initialize };
