// A dot for each student's estimate, stacked over an axis, in a row for each kind of estimate, beside the truth.

const ROW_COLOURS = ["#cc3311", "#2b8c7d", "#332288", "#999933"];
const meanOf = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const decimal = (value, places = 2) => value.toFixed(places).replace(/^-(?=[0.]*$)/, "").replace("-", "−");

function drawn(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

function histogram({ truth, rows, unit }, [least, most]) {
  const [width, height, margin, bins] = [900, 420, 30, 40];
  const span = Math.max(most - least, 0.02);
  const decade = 10 ** Math.floor(Math.log10(span / 6));
  const step = decade * [1, 2, 5, 10].find((factor) => span / (decade * factor) <= 6);
  const [first, last] = [Math.floor(least / step - 0.3), Math.ceil(most / step + 0.3)];
  const x = (value) => margin + ((value / step - first) / (last - first)) * (width - 2 * margin);
  const [top, axis] = [30, height - 62];
  const [rowHeight, binWidth] = [(axis - top) / Object.keys(rows).length, (width - 2 * margin) / bins];

  const parts = Object.entries(rows).flatMap(([name, values], row) => {
    const [floor, fill, piles] = [top + (row + 1) * rowHeight, ROW_COLOURS[row], new Map()];
    // Bins are centred on the truth, so that binning adds no bias of its own.
    const places = values.map((value) => {
      const bin = Math.round((x(value) - x(truth)) / binWidth);
      piles.set(bin, (piles.get(bin) ?? 0) + 1);
      return [x(truth) + bin * binWidth, piles.get(bin)];
    });
    const pitch = Math.min(binWidth, (rowHeight - 42) / Math.max(...piles.values()));
    return [
      drawn("path", { d: `M${margin} ${floor}H${width - margin}`, stroke: "#9aa5b1" }),
      drawn("path", { d: `M${x(meanOf(values))} ${floor}v${34 - rowHeight}`, stroke: fill, "stroke-width": 2.5 }),
      ...places.map(([cx, level]) => drawn("circle", { cx, cy: floor - (level - 0.5) * pitch - 1, r: Math.max(pitch / 2 - 1, 3), fill })),
      drawn("text", { x: width - margin, y: floor - rowHeight + 26, fill, "text-anchor": "end", "font-weight": 700 }, `${name}: mean ${decimal(meanOf(values))}`),
    ];
  });
  for (let tick = first; tick <= last; tick++) {
    const words = decimal(tick * step, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
    parts.push(drawn("path", { d: `M${x(tick * step)} ${axis}v7`, stroke: "#52606d" }), drawn("text", { x: x(tick * step), y: axis + 29 }, words));
  }
  parts.push(
    drawn("path", { d: `M${x(truth)} ${top - 4}V${axis}`, stroke: "#000", "stroke-width": 3, "stroke-dasharray": "3 6" }),
    drawn("text", { x: x(truth), y: top - 11, "font-weight": 700 }, "truth"),
    drawn("text", { x: width / 2, y: height - 6 }, `Estimate (${unit})`),
  );
  const look = { viewBox: `0 0 ${width} ${height}`, "font-size": 21, "text-anchor": "middle", fill: "#1f2933" };
  return drawn("svg", { ...look, role: "img", "aria-labelledby": "experiment verdict" }, ...parts);
}
