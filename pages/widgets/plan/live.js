// The Plan page's sliders, and the headline and chart that follow them. Each of the three is mounted by itself.
// Every word and figure comes from live.py, which has escaped the study's text in the two pieces that are markup.

const page = {
  parts: {}, // the element of each mounted part
  data: null,
  send: null,
  moved: {}, // by slider: where it was put, until the server has taken that in
  held: null, // the slider whose latest move is not sent yet
  awaited: null, // the id of the latest move that was sent
};

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves what is unchanged alone, so that a selection stays and a screen reader does not repeat it. */
function set(target, property, value) {
  const written = (target.written ??= {});
  if (written[property] !== value) target[property] = written[property] = value;
}

/** The frame for the sliders as they stand; null if both have moved, which only the server's reply can tell. */
function currentFrame() {
  const { chosen, frame, sliders } = page.data;
  const changed = Object.entries(page.moved).filter(([name, value]) => value !== chosen[name]);
  if (changed.length !== 1) return changed.length ? null : frame;
  const [[name, value]] = changed;
  return sliders[name].frames[sliders[name].stops.indexOf(value)] ?? null;
}

function render() {
  if (!page.data) return;
  const frame = currentFrame();
  for (const [name, part] of Object.entries(page.parts)) {
    part.classList.toggle("waiting", !frame);
    part.classList.toggle("moving", Object.keys(page.moved).length > 0);
    if (frame) PARTS[name](part, frame);
  }
}

function showHeadline(part, frame) {
  if (!part.firstChild) part.append(element("div"), element("div", { role: "paragraph" }));
  const [figures, sentence] = part.children;
  set(figures, "innerHTML", frame.figures);
  set(sentence, "className", `seqanno ${frame.kind}`);
  set(sentence, "role", frame.mark ? "paragraph" : "alert");
  set(sentence, "textContent", frame.sentence);
  // A line less would pull the slider from under the pointer, so the headline only grows until the window is resized.
  part.style.minHeight = `${part.offsetHeight}px`;
}

function showChart(part, frame) {
  if (!part.firstChild) part.append(element("div"), element("p", { className: "saving" }));
  const [picture, saving] = part.children;
  const { chart } = page.data;
  set(picture, "innerHTML", chart?.markup ?? "");
  set(saving, "textContent", frame.saving);
  const mark = picture.querySelector(".mark");
  if (!mark) return;
  mark.hidden = !frame.mark;
  if (!frame.mark) return;
  const [x, y, low, high] = frame.mark;
  const place = (value, end) => `${Math.min((100 * value) / end, 100)}%`;
  mark.style.setProperty("--x", place(x, chart.right));
  for (const [name, value] of Object.entries({ y, low, high })) mark.style.setProperty(`--${name}`, place(value, chart.top));
  mark.classList.toggle("above", y > chart.top);
  mark.classList.toggle("open", high > chart.top);
  mark.classList.toggle("certain", high <= low);
}

function showSliders(part, frame) {
  const { sliders, chosen } = page.data;
  for (const row of [...part.children]) if (!(row.dataset.name in sliders)) row.remove();
  for (const [name, { title, stops }] of Object.entries(sliders)) {
    const row = part.querySelector(`[data-name=${name}]`) ?? part.appendChild(sliderRow(name, title));
    const [input, said] = [row.querySelector("input"), frame[name]];
    set(input, "max", stops.length - 1);
    const gaps = stops.map((stop) => Math.abs(stop - said.at));
    const nearest = gaps.indexOf(Math.min(...gaps));
    if (input.valueAsNumber !== nearest) input.value = nearest;
    set(input, "ariaValueText", said.spoken);
    set(row.querySelector(".shown"), "textContent", said.shown);
    set(row.querySelector(".note"), "textContent", said.note ?? "");
    const reset = row.querySelector("button");
    if (reset) reset.hidden = (name in page.moved ? page.moved[name] : chosen[name]) === null;
  }
}

const PARTS = { headline: showHeadline, chart: showChart, sliders: showSliders };

function sliderRow(name, title) {
  const input = element("input", { type: "range", id: `live-${name}`, min: 0 });
  input.oninput = () => move(name, page.data.sliders[name].stops[input.valueAsNumber]);
  // A drag that ends where it began fires no change. Nothing waits for a timer, so a move precedes any later click.
  input.onchange = input.onpointerup = input.onblur = release;
  const shown = element("span", { className: "shown", ariaHidden: "true" });
  const heading = element("div", { className: "heading" }, element("label", { htmlFor: input.id }, title), shown);
  const row = element("div", {}, heading, input, element("span", { className: "note" }));
  row.dataset.name = name;
  if (name === "pilot") {
    const onclick = () => {
      move(name, null);
      release();
      input.focus(); // the button is about to go
    };
    row.append(" ", element("button", { type: "button", onclick }, "Use the recommended pilot"));
  }
  return row;
}

function move(name, value) {
  page.moved[name] = value;
  page.held = name;
  render();
}

/** A move is state and not a trigger, so Streamlit sends it with every later click and none can overtake it. */
function release() {
  if (!page.held) return;
  page.held = null;
  page.awaited = Math.random().toString(36).slice(2);
  page.send("move", { id: page.awaited, token: page.data.token, to: { ...page.moved } });
}

function receive(data, send) {
  if (data.token !== page.data?.token) {
    Object.assign(page, { moved: {}, held: null, awaited: null });
  } else if (data.lastMove === page.awaited) {
    page.moved = page.held ? { [page.held]: page.moved[page.held] } : {};
    page.awaited = null;
  }
  for (const name of Object.keys(page.moved)) if (!(name in data.sliders)) delete page.moved[name];
  Object.assign(page, { data, send });
}

window.addEventListener("resize", () => page.parts.headline?.style.removeProperty("min-height"));

export default function ({ data, parentElement, setStateValue }) {
  const part =
    parentElement.querySelector(".live") ??
    parentElement.appendChild(element("div", { className: `live live-${data.part}` }));
  page.parts[data.part] = part;
  if (data.part === "sliders") receive(data, setStateValue);
  render();
  return () => {
    if (page.parts[data.part] !== part) return; // it is mounted afresh already
    delete page.parts[data.part];
    if (data.part === "sliders") page.data = null;
  };
}
