// A scene's address: in the address bar, on the clipboard, and as code for another site.

const sceneAddress = (key, query) => `${location.origin}${location.pathname}?${query}#${key}`;

let addressing;
// Safari refuses more than 100 changes of address in 30 seconds, which a dragged slider would make.
function followScene(key, query, played) {
  dispatchEvent(new CustomEvent("spikebits-scene", { detail: { query, played } }));
  clearTimeout(addressing);
  addressing = setTimeout(() => history.replaceState(null, "", sceneAddress(key, query)), 400);
}

function embeddingCode(section, key, query) {
  const path = location.pathname.replace(/voila\/render\/([^/]+)\.ipynb$/, `embed/$1/${key}`);
  const frame = make("iframe", { src: `${location.origin}${path}?${query}`, title: headingOf(section), width: "100%", height: 720 });
  for (const [name, value] of Object.entries({ loading: "lazy", allow: "fullscreen", style: "border: 0" })) frame.setAttribute(name, value);
  return frame.outerHTML;
}

// Has a button say that it has worked, until the returned function is called.
function confirmOn(button, words) {
  button.dataset.usual ??= button.textContent;
  button.textContent = words;
  return () => (button.textContent = button.dataset.usual);
}

function offerToCopy(section, action, text) {
  const field = Object.assign(section.querySelector(".sb-link input"), { value: text, hidden: false });
  field.select();
  // The clipboard API is missing on a classroom's plain-HTTP address.
  const words = document.execCommand("copy") ? `${action === "link" ? "Link" : "Code"} copied` : "Copy the text below";
  const restore = confirmOn(section.querySelector(`.sb-link [data-action="${action}"]`), words);
  field.onblur = () => {
    field.hidden = true;
    restore();
  };
}

function onScene(section, { action, section: key, query, played }) {
  if (action === "address") followScene(key, query, played);
  if (action === "link") offerToCopy(section, action, sceneAddress(key, query));
  if (action === "embed") offerToCopy(section, action, embeddingCode(section, key, query));
  if (action === "send") setTimeout(confirmOn(section.querySelector('[data-action="send"]'), "Offered to the class"), 3000);
}
