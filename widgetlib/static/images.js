// Turns a plot, with its title and legend, into a standalone SVG or PNG.

const SVG = "http://www.w3.org/2000/svg";
const PAINT = [
  "fill", "fill-opacity", "stroke", "stroke-width", "stroke-dasharray", "stroke-opacity", "opacity",
  "font-family", "font-size", "font-weight", "text-anchor", "display", "visibility", "image-rendering", "baseline-shift",
];

function svgElement(name, attributes) {
  const element = document.createElementNS(SVG, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return element;
}

// Style sheets do not travel with the file, so each element carries its own paint.
function paintedCopy(source) {
  const copy = source.cloneNode(true);
  const targets = [copy, ...copy.querySelectorAll("*")];
  [source, ...source.querySelectorAll("*")].forEach((element, i) => {
    const style = getComputedStyle(element);
    targets[i].style.cssText = PAINT.map((name) => `${name}:${style.getPropertyValue(name)}`).join(";");
    const clip = /#[^")]+/.exec(style.clipPath);
    if (clip) targets[i].setAttribute("clip-path", `url(${clip[0]})`);
  });
  return copy;
}

function plotAsSvg(plot) {
  const frame = plot.getBoundingClientRect();
  const [width, height] = [Math.ceil(frame.width) + 16, Math.ceil(frame.height) + 16];
  const image = svgElement("svg", { width, height, viewBox: `-8 -8 ${width} ${height}` });
  image.append(svgElement("rect", { x: -8, y: -8, width, height, fill: "white" }));
  for (const part of plot.querySelectorAll("svg:not(svg svg)")) {
    const { left, top, width, height } = part.getBoundingClientRect();
    const copy = paintedCopy(part);
    for (const [key, value] of Object.entries({ x: left - frame.left, y: top - frame.top, width, height })) {
      copy.setAttribute(key, value);
    }
    image.append(copy);
  }
  for (const words of plot.querySelectorAll(".sb-words")) {
    const { left, top } = words.getBoundingClientRect();
    const style = getComputedStyle(words);
    const text = svgElement("text", {
      x: left - frame.left,
      y: top - frame.top + parseFloat(style.fontSize),
      fill: style.color,
      "font-family": style.fontFamily,
      "font-size": style.fontSize,
      "font-weight": style.fontWeight,
    });
    text.textContent = words.textContent;
    image.append(text);
  }
  return new XMLSerializer().serializeToString(image);
}

async function plotAsPng(plot) {
  const image = new Image();
  image.src = "data:image/svg+xml," + encodeURIComponent(plotAsSvg(plot));
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: image.width * 3, height: image.height * 3 });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}
