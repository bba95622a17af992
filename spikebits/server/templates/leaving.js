// Frees the page's kernel when its reader leaves. Voilà does so at `beforeunload`, which iOS never fires.
const leaving = {
  now: false,

  begin() {
    leaving.now = true;
    // The kernel has ended, even if the reader then stays.
    setTimeout(() => (leaving.now = false), 5000);
  },

  free(kernelId, query = "") {
    navigator.sendBeacon(`${voila.config.baseUrl}voila/api/shutdown/${kernelId}${query}`);
  },
};

// A browser may deny storage, as most do to an embedded page.
const tabMemory = {
  read(name) {
    try {
      return JSON.parse(sessionStorage.getItem(name));
    } catch {
      return null;
    }
  },

  write(name, value) {
    try {
      sessionStorage.setItem(name, JSON.stringify(value));
      return true;
    } catch {
      return false;
    }
  },
};

(() => {
  function leave() {
    leaving.begin();
    leaving.free(voila.config.kernelId);
  }
  addEventListener("beforeunload", leaving.begin);
  addEventListener("pagehide", leave);
  // `pagehide` comes after the next page was asked for, which on a full server needs this one's place.
  addEventListener("click", (event) => {
    const link = event.target.closest?.("a[href]:not([target], [download])");
    const isPlain = !(event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
    const isLesson = link?.origin === location.origin && link.pathname.includes("/voila/render/");
    if (isPlain && isLesson && link.pathname + link.search !== location.pathname + location.search) leave();
  });
  addEventListener("pageshow", (event) => event.persisted && location.reload());

  if (window !== top) return;
  const last = tabMemory.read("spikebits-kernel");
  if (last) leaving.free(last, "?unless_open");
  tabMemory.write("spikebits-kernel", voila.config.kernelId);
})();
