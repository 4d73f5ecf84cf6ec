const section = /** @type {HTMLElement} */ (document.querySelector("section"));
const bar = /** @type {HTMLProgressElement} */ (document.querySelector("progress"));
const status = /** @type {HTMLElement} */ (document.querySelector("[role=status]"));
const job = new URLSearchParams(location.search).get("job");

function showProgress() {
  status.textContent = bar.value > 0 ? `${bar.value}% done. Reload whenever you like.` : "Waiting for the worker…";
}

if (job) {
  section.hidden = false;
  const { hub } = await (await fetch("/config")).json();

  // since=latest begins with the newest event, so a reload draws the bar at once, even after the job has ended.
  const source = new EventSource(`${hub}/subscribe/jobs/${encodeURIComponent(job)}?since=latest`);

  source.addEventListener("topics.open", showProgress);

  source.addEventListener("progress", (event) => {
    bar.value = JSON.parse(event.data).percent;
    showProgress();
  });

  source.addEventListener("topics.closed", (event) => {
    source.close();
    status.textContent = JSON.parse(event.data).complete ? "Finished." : "The worker stopped before the end.";
  });

  source.onerror = () => {
    status.textContent = source.readyState === EventSource.CLOSED ? "The hub refused this stream." : "Reconnecting…";
  };
}
