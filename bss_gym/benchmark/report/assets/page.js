function sortBy(header) {
  const body = header.closest("table").tBodies[0];
  const sign = header.ariaSort === "ascending" ? -1 : 1;
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.ariaSort = sign > 0 ? "ascending" : "descending";
  const compare = (first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[header.cellIndex]);
    if (header.cellIndex === 0) {
      return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    }
    // A cell without a figure goes last in both directions.
    const blank = (a.dataset.value === "") - (b.dataset.value === "");
    return blank || sign * (a.dataset.value - b.dataset.value);
  };
  body.append(...[...body.rows].sort(compare));
}

function pickOut(section, target) {
  const series = target?.closest("[data-series]")?.dataset.series;
  for (const mark of section.querySelectorAll("svg [data-series]")) {
    mark.classList.toggle("faded", series !== undefined && mark.dataset.series !== series);
  }
}

function showStations(map) {
  const failures = map.querySelector("select").selectedOptions[0].dataset.failures.split(" ");
  map.querySelectorAll("g").forEach((station, index) => {
    const title = station.querySelector("title");
    title.textContent = title.textContent.replace(/\S+$/, failures[index]);
    station.querySelector(".disc").setAttribute("r", map.dataset.scale * Math.sqrt(failures[index]));
  });
}

for (const header of document.querySelectorAll(".sortable thead th")) {
  header.addEventListener("click", () => sortBy(header));
}
for (const section of document.querySelectorAll("section")) {
  section.addEventListener("pointerover", (event) => pickOut(section, event.target));
  section.addEventListener("focusin", (event) => pickOut(section, event.target));
  section.addEventListener("mouseleave", () => pickOut(section, null));
}
for (const map of document.querySelectorAll(".map")) {
  map.addEventListener("change", () => showStations(map));
  // A reload may restore the menu's last choice.
  window.addEventListener("pageshow", () => showStations(map));
}
