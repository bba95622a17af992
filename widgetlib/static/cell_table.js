// A table of cells. It is loaded after make.js, as one module.

const HIDDEN = ["lower bound", "holds", "warnings", "warning kinds"];
const MEASURED = /^(bits.*|plug-in|efficiency|q-value|rate \(Hz\))$/;

function shown(row, column) {
  const value = row[column];
  if (column.startsWith("bits") && row.holds === false) return "does not hold";
  if (typeof value !== "number") return value ?? "";
  if (column.startsWith("bits") || column === "plug-in") return `${row["lower bound"] ? "at least " : ""}${value.toFixed(3).replace(/^-(?=0.000)/, "").replace("-", "−")}`;
  return Number.isInteger(value) ? String(value) : String(Number(value.toPrecision(3)));
}

function render({ model, el }) {
  let sortBy, descending = true;
  const search = make("input", { type: "search", placeholder: "Search", ariaLabel: "Search the cells", oninput: draw });
  const count = make("span"), head = make("tr"), body = make("tbody");
  const chooser = (label, cells) => make("button", { className: "sb-remedy", onclick: () => choose(cells().map((row) => row.cell)) }, label);
  const columns = () => Object.keys(model.get("rows")[0] ?? {}).filter((column) => !HIDDEN.includes(column));
  el.classList.add("sb-cells", "sb-listing", "tex2jax_ignore", "mathjax_ignore");
  el.append(
    make("p", {}, search, chooser("Choose those listed", listed),
      chooser("Choose those with q ≤ 0.05", () => listed().filter((row) => (row["q-value"] ?? 1) <= 0.05)), count),
    make("div", { tabIndex: 0 }, make("table", {}, make("thead", {}, head), body)),
  );

  function listed() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const searched = columns().filter((column) => !MEASURED.test(column));
    const textOf = (row) => searched.map((column) => row[column] ?? "").join(" ").toLowerCase();
    const collator = new Intl.Collator(undefined, { numeric: true });
    const order = ({ [sortBy]: a }, { [sortBy]: b }) =>
      (a == null) - (b == null) || (descending ? -1 : 1) * (typeof a === "number" ? a - b : collator.compare(a, b));
    return model.get("rows").filter((row) => words.every((word) => textOf(row).includes(word))).sort(order);
  }

  function choose(cells) {
    if (!cells.length) return tick("One cell at least must stay chosen.");
    // Quick clicks must build on each other, before the kernel has answered.
    model.set("chosen", cells);
    model.send(cells);
  }

  function tick(notice = "") {
    const chosen = new Set(model.get("chosen"));
    for (const box of body.querySelectorAll("input")) box.checked = chosen.has(box.value);
    count.textContent = notice || `${chosen.size} of ${model.get("rows").length} chosen`;
  }

  function heading(column) {
    const sort = () => {
      descending = column === sortBy ? !descending : MEASURED.test(column) && column !== "q-value";
      sortBy = column;
      draw();
    };
    const ariaSort = column !== sortBy ? null : descending ? "descending" : "ascending";
    return make("th", { ariaSort }, make("button", { onclick: sort }, column));
  }

  function line(row) {
    const toggle = () => choose([...model.get("chosen").filter((cell) => cell !== row.cell), ...(box.checked ? [row.cell] : [])]);
    const box = make("input", { type: "checkbox", value: row.cell, ariaLabel: `Cell ${row.cell}`, onchange: toggle });
    const only = make("button", { className: "sb-tool", ariaLabel: `Only cell ${row.cell}`, onclick: () => choose([row.cell]) }, "only");
    const doubt = make("td", { title: row.warnings ?? "" }, row["warning kinds"] ?? "");
    return make("tr", {}, make("td", {}, box, only), ...columns().map((column) => make("td", {}, shown(row, column))), doubt);
  }

  function draw() {
    sortBy ??= columns().findLast((column) => column === "bits" || column === "bits per second");
    head.replaceChildren(make("th"), ...columns().map(heading), make("th", {}, "warning"));
    body.replaceChildren(...listed().map(line));
    tick();
  }

  model.on("change:rows", draw);
  model.on("change:chosen", () => tick());
  draw();
}

export default { render };
