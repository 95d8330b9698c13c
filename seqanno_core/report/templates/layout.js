// Fits a document to the screen or the paper that it is on.

const PAPER_WIDTH = 690, PAPER_HEIGHT = 950;  // in pixels; within the margins of both A4 and US Letter
const NARROWEST_CHART = 440;  // on a narrower screen, a chart is drawn at this width and then shrunk

const charts = [...document.querySelectorAll(".chart")];

function draw(chart) {
  const room = chart.clientWidth || document.querySelector("main").clientWidth;  // it has none in a closed fold
  if (chart.drawnFor === room) return;
  chart.drawnFor = room;
  const {data, layout} = JSON.parse(chart.dataset.figure);
  const scale = document.querySelector("main").clientWidth < NARROWEST_CHART ? room / NARROWEST_CHART : 1;
  const plot = chart.firstElementChild;
  chart.style.height = `${layout.height * scale}px`;
  plot.style.transform = "";
  Plotly.newPlot(plot, data, {...layout, width: room / scale}, {...CHART_CONFIG, responsive: false});
  plot.style.transform = `scale(${scale})`;
}

// Long names and many cautions shrink the first page; they never spill onto a second one.
function fitSheet() {
  const sheet = document.querySelector(".sheet"), content = sheet.firstElementChild;
  const spills = sheet.clientWidth >= PAPER_WIDTH && content.offsetHeight > PAPER_HEIGHT;
  content.style.transform = spills ? `scale(${PAPER_HEIGHT / content.offsetHeight})` : "";
  Object.assign(sheet.style, {height: spills ? `${PAPER_HEIGHT}px` : "", contain: spills ? "strict" : ""});
}

// Charts in closed folds come last and one at a time, so that the reader does not wait for them.
function layOut() {
  for (const chart of charts) {
    if (chart.closest("details:not([open])")) setTimeout(draw, 0, chart);
    else draw(chart);
  }
  fitSheet();
}

function setPaper(isPrinting) {
  document.body.classList.toggle("on-paper", isPrinting);
  layOut();
}

addEventListener("resize", layOut);
addEventListener("beforeprint", () => setPaper(true));
addEventListener("afterprint", () => setPaper(false));
document.querySelector("#unfold")?.addEventListener("change", ({target}) => {
  for (const fold of document.querySelectorAll("details")) fold.open = target.checked;
});
layOut();
