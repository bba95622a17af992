// A pointer or a finger on a plot: the value there, a click, a stretch dragged over, and something pulled along.

const areaOf = (plot) => plot.querySelector(".plotarea_background").getBoundingClientRect();

function fractionsAt(plot, { clientX, clientY }) {
  const area = areaOf(plot);
  return [(clientX - area.left) / area.width, (area.bottom - clientY) / area.height];
}

// A place in the plotting area as percentages of its figure, which hold at any magnification.
function placeIn(plot, across, up) {
  const [area, whole] = [areaOf(plot), Element.prototype.getBoundingClientRect.call(plot.querySelector(".bqplot.figure"))];
  return {
    left: (100 * (area.left + across * area.width - whole.left)) / whole.width,
    top: (100 * (area.bottom - up * area.height - whole.top)) / whole.height,
  };
}

function hideValue() {
  document.querySelectorAll(".sb-mark, .sb-tip:not(.sb-heard)").forEach((element) => element.remove());
}

function showValue(plot, [across, up, words]) {
  const { left, top } = placeIn(plot, across, up);
  const [mark, tip] = [make("div", { className: "sb-mark" }), make("div", { className: "sb-tip" }, words)];
  mark.style.cssText = `left:${left}%;top:${top}%`;
  // Moved back by the same share of its own width, so that it never leaves the figure.
  tip.style.cssText = `left:${left}%;top:${top}%;translate:-${left}% ${top < 34 ? "12px" : "calc(-100% - 12px)"}`;
  plot.querySelector(".bqplot.figure").append(mark, tip);
}

// Follows one drag until it ends. `onEnd` gets the last event, or nothing if the page scrolled instead.
function followDrag(onMove, onEnd) {
  const dragging = new AbortController();
  const follow = (type, handler) => document.addEventListener(type, handler, { signal: dragging.signal });
  follow("pointermove", onMove);
  follow("pointercancel", () => (dragging.abort(), onEnd()));
  follow("pointerup", (up) => (dragging.abort(), onEnd(up)));
}

// Returns what takes the kernel's answers.
function watchPointer(ours, listen, report) {
  const plotUnder = (event, kind = "") => event.target.closest?.(`${ours} .sb-plot${kind} .bqplot.figure`)?.closest(".sb-plot");
  // One question is on its way at a time, and the latest place waits for its answer.
  let pointed = null, waiting = null, askedAt = -Infinity, redraw = null;

  function ask() {
    if (!waiting || performance.now() - askedAt < 500) return;
    report("probe", pointed, waiting);
    [waiting, askedAt] = [null, performance.now()];
  }

  function probe(event) {
    const plot = plotUnder(event, ":not(.sb-grabbable:active, .sb-draggable:active)");
    const place = plot?.querySelector(".plotarea_background") && fractionsAt(plot, event);
    if (!place?.every((fraction) => fraction > -0.04 && fraction < 1.04)) return forget();
    const { width, height } = areaOf(plot);
    [pointed, waiting] = [plot, [...place, width / height]];
    ask();
  }

  function forget() {
    if (pointed) hideValue();
    pointed = waiting = null;
  }

  function dragOver(plot, down) {
    const area = areaOf(plot);
    const along = (event) => Math.min(Math.max(fractionsAt(plot, event)[0], 0), 1);
    const band = document.body.appendChild(make("div", { className: "sb-band" }));
    followDrag(
      (move) => {
        const [low, high] = [along(down), along(move)].sort((a, b) => a - b);
        band.style.cssText = `left:${area.left + low * area.width}px;width:${(high - low) * area.width}px;top:${area.top}px;height:${area.height}px`;
      },
      (up) => {
        band.remove();
        if (up && Math.abs(up.clientX - down.clientX) > 4) report("drag", plot, [along(down), along(up)]);
      },
    );
  }

  function pull(plot, down) {
    report("grab", plot, fractionsAt(plot, down).slice(0, 1));
    followDrag((move) => report("pull", plot, fractionsAt(plot, move).slice(0, 1)), () => {});
  }

  listen("pointermove", probe);
  listen("keydown", forget);
  listen("pointercancel", forget);
  listen("pointerdown", (down) => {
    probe(down);
    if (down.button) return;
    const [over, pulled] = [plotUnder(down, ".sb-draggable"), plotUnder(down, ".sb-grabbable")];
    if (over) dragOver(over, down);
    else if (pulled) pull(pulled, down);
  });
  listen("click", (event) => {
    const plot = plotUnder(event, ".sb-clickable");
    if (plot) report("point", plot, fractionsAt(plot, event));
  });

  return (plot, found) => {
    askedAt = -Infinity;
    redraw?.disconnect();
    hideValue();
    if (found && plot === pointed) {
      showValue(plot, found);
      redraw = onRedraw(plot, hideValue);
    }
    ask();
  };
}

// Calls `then` once, when the plot next changes.
function onRedraw(plot, then) {
  const redraw = new MutationObserver(() => (redraw.disconnect(), then()));
  for (const part of plot.querySelectorAll(".bqplot svg")) redraw.observe(part, { subtree: true, attributeFilter: ["d", "href"] });
  return redraw;
}
