// Shows what the teacher offers, until the student opens or declines it.
(async () => {
  const from = document.currentScript.dataset.from;
  const banner = document.getElementById("sb-offer");
  const link = banner.querySelector("a");
  let current;

  // Each lesson's scene in this tab, and the sections in which the student has played.
  const ownScene = (path) => JSON.parse(sessionStorage.getItem(`spikebits-scene ${path}`)) ?? { query: "", played: [] };
  const keep = (scene) => sessionStorage.setItem(`spikebits-scene ${location.pathname}`, JSON.stringify(scene));
  addEventListener("spikebits-scene", ({ detail }) => {
    keep(detail);
    if (current) describe(current);
  });
  keep({ query: location.search.slice(1), played: location.search ? ownScene(location.pathname).played : [] });

  // The offer replaces the sections that it names, and the student keeps the others.
  function describe(offer) {
    const address = new URL(offer.address, location);
    const own = ownScene(address.pathname);
    const sectionOf = ([name]) => name.split(".")[0];
    const replaced = [...address.searchParams].map(sectionOf);
    const kept = [...new URLSearchParams(own.query)].filter((entry) => !replaced.includes(sectionOf(entry)));
    const isHere = address.pathname === location.pathname && !replaced.length;
    address.search = isHere ? location.search : new URLSearchParams([...address.searchParams, ...kept]);
    link.href = address;
    banner.querySelector("span").textContent = offer.address.includes("#question-") ? "asks a question in" : "offers a scene of";
    banner.querySelector("strong").textContent = offer.title;
    banner.querySelector("em").hidden = !own.played.some((section) => replaced.includes(section));
  }

  function settle() {
    localStorage.setItem("spikebits-offer", current.id);
    banner.hidden = true;
  }
  banner.querySelector("button").onclick = settle;
  link.onclick = () => {
    describe(current);
    settle();
    // To the address that is already open, a link only scrolls.
    const hasScene = new URL(current.address, location).search;
    if (hasScene && link.pathname + link.search === location.pathname + location.search) setTimeout(() => location.reload());
  };

  for (; ; await new Promise((resolve) => setTimeout(resolve, 3000))) {
    if (document.hidden) continue;
    const { offer } = await fetch(from).then((reply) => reply.json()).catch(() => ({}));
    banner.hidden = !offer || offer.id === localStorage.getItem("spikebits-offer");
    if (offer) describe((current = offer));
  }
})();
