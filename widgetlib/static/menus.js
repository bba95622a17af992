// The menus of the trial and cell tables. It is loaded after make.js, as one module.

function render({ model, el }) {
  const send = (change) => model.send(change);

  function menu(what, { label, options, value }) {
    const select = make("select", { onchange: () => send({ what, value: select.selectedIndex }) },
      ...options.map((words) => make("option", {}, words)));
    select.selectedIndex = value;
    select.ariaLabel = label;
    return make("label", {}, label, select);
  }

  function range(name, ends, hints, report) {
    const inputs = ["from", "to"].map((end, k) =>
      make("input", { type: "number", step: "any", value: ends[k] ?? "", placeholder: hints[k], ariaLabel: `${name} ${end}` }));
    for (const input of inputs) input.onchange = () => report(inputs.map((each) => (each.value === "" ? null : Number(each.value))));
    return make("span", { className: "sb-range" }, inputs[0], "to", inputs[1]);
  }

  function filter({ table, column, values, kept, ends, hints }) {
    const report = (value) => send({ what: table, column, value });
    const boxes = (values ?? []).map(([label]) =>
      make("input", { type: "checkbox", checked: kept.includes(label), value: label, ariaLabel: `${column} ${label}`,
        onchange: () => report(boxes.filter((box) => box.checked).map((box) => box.value)) }));
    const only = (label) => make("button", { className: "sb-tool", ariaLabel: `Only ${column} ${label}`, onclick: () => report([label]) }, "only");
    const choices = values
      ? values.map(([label, count], k) => make("span", {}, make("label", {}, boxes[k], label, make("small", {}, `${count}`)), only(label)))
      : [range(column, ends, hints, report)];
    return make("fieldset", {}, make("legend", {}, column), make("div", {}, ...choices));
  }

  function draw() {
    const { stimulus, event, span, filters, remaining, refusal } = model.get("menus");
    const focused = el.contains(document.activeElement) && document.activeElement.ariaLabel;
    const group = (table) => {
      const own = filters.filter((each) => each.table === table).map(filter);
      return own.length ? [make("h4", {}, `Keep the ${table} with`), make("div", { className: "sb-filters" }, ...own)] : [];
    };
    const cut = span ? [make("label", {}, "Cut each trial (ms)", range("Trial", span, ["", ""], (value) => send({ what: "span", value })))] : [];
    el.replaceChildren(
      make("div", { className: "sb-filters" }, menu("stimulus", stimulus), menu("event", event), ...cut),
      ...group("trials"), ...group("cells"),
      ...(refusal ? [make("p", { className: "sb-error", role: "alert" }, refusal)] : []),
      make("p", { className: "sb-remaining", role: "status" }, remaining,
        make("button", { className: "sb-remedy", onclick: () => send({ what: "reset" }) }, "Keep everything")),
    );
    [...el.querySelectorAll("[aria-label]")].find((each) => each.ariaLabel === focused)?.focus({ preventScroll: true });
  }

  el.classList.add("sb-menus", "tex2jax_ignore", "mathjax_ignore");
  model.on("change:menus", draw);
  draw();
}

export default { render };
