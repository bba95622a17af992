// Shows the scene that the teacher offers, until the student opens or declines it.
(async () => {
  const from = document.currentScript.dataset.from;
  const banner = document.getElementById("sb-offer");
  const link = banner.querySelector("a");
  let current;

  function settle() {
    localStorage.setItem("spikebits-offer", current);
    banner.hidden = true;
  }
  banner.querySelector("button").onclick = settle;
  link.onclick = () => {
    settle();
    // To the address that is already open, a link only scrolls.
    if (link.pathname + link.search === location.pathname + location.search) setTimeout(() => location.reload());
  };

  for (; ; await new Promise((resolve) => setTimeout(resolve, 3000))) {
    if (document.hidden) continue;
    const { offer } = await fetch(from).then((reply) => reply.json()).catch(() => ({}));
    banner.hidden = !offer || offer.id === localStorage.getItem("spikebits-offer");
    if (offer && offer.id !== current) [current, link.href, banner.querySelector("strong").textContent] = [offer.id, offer.address, offer.title];
  }
})();
