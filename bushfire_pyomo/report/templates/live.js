(() => {
  const live = JSON.parse(document.getElementById("live-data").textContent);
  const opened = Date.now();

  function inWords(minutes) {
    if (minutes < 120) return `${Math.floor(minutes)} min`;
    return minutes < 2880 ? `${(minutes / 60).toFixed(1)} hours` : `${Math.floor(minutes / 1440).toLocaleString("en")} days`;
  }

  // The page ages by itself, so that it stays true when the watch has stopped.
  function age() {
    if (live.clock_stands_still) return;
    if (live.newest_report) {
      const minutes = Math.max(0, (Date.now() - Date.parse(live.newest_report)) / 60000);
      document.getElementById("age").textContent = inWords(minutes);
      if (minutes > 60 * live.stale_hours) document.getElementById("stale").hidden = false;
    }
    if (live.period_end) document.getElementById("overdue").hidden = Date.now() < Date.parse(live.period_end);
  }

  window.published = (token) => {
    if (token !== live.token && Date.now() - opened > 500) location.reload();
  };

  function ask() {
    const script = document.createElement("script");
    script.src = `${live.signal}?${Date.now()}`;
    script.onload = () => script.remove();
    script.onerror = () => {
      script.remove();
      // The page was copied without its signal. Reload it only once it is known to be there.
      if (location.protocol !== "file:" && Date.now() - opened > 30000) {
        fetch(location.href, { method: "HEAD" }).then((answer) => answer.ok && location.reload(), () => {});
      }
    };
    document.head.append(script);
    age();
  }

  age();
  setInterval(ask, 1000);
})();
