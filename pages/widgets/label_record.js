// One record on “Read and label”. Whatever comes from the study is set as text, never as markup.

const RETRY_MS = 1500;
const PADDING_PX = 12; // below a text's last line
const IDLE_MS = 5 * 60 * 1000; // the most that counts as reading between two signs of life

// Streamlit mounts the component afresh after a restart, so what is half done lives outside it.
const tab = (window.seqannoRecord ??= { draft: null, showEarlier: false });

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

function button(label, key, act, properties = {}) {
  // A double click must not answer the next record too.
  const onclick = (click) => click.detail < 2 && act();
  const hint = key && key !== label && element("kbd", { ariaHidden: "true" }, key.toUpperCase());
  return element("button", { type: "button", onclick, ariaKeyShortcuts: key || null, ...properties }, hint, label);
}

/** The answers so far to one card, and the time spent on it. */
class Draft {
  constructor(id, card) {
    Object.assign(this, { id, answers: new Map(Object.entries(card.answers)), comment: card.comment, question: 0 });
    Object.assign(this, { spent: 0, since: performance.now(), visible: !document.hidden });
  }

  tick(visible = !document.hidden) {
    const now = performance.now();
    if (this.visible) this.spent += Math.min(now - this.since, IDLE_MS);
    Object.assign(this, { since: now, visible });
  }
}

class Record {
  constructor(parent) {
    this.body = element("div");
    this.status = element("p", { className: "status", role: "status" });
    this.more = element("p", { className: "more", ariaHidden: "true", hidden: true }, "↓ The text goes on below");
    this.root = parent.appendChild(element("div", { className: "record" }, this.body));
    this.listening = new AbortController();
    const options = { capture: true, signal: this.listening.signal };
    window.addEventListener("keydown", (press) => this.onKey(press), options);
    for (const sign of ["keydown", "pointermove", "scroll", "visibilitychange"])
      window.addEventListener(sign, () => tab.draft?.tick(), options);
    for (const sign of ["scroll", "resize"]) window.addEventListener(sign, () => this.markMore(), options);
    window.addEventListener("beforeunload", (leaving) => this.pending?.answers && leaving.preventDefault(), options);
  }

  // The request that awaits its reply is kept for the tab, so that a reload does not lose it.
  get pending() {
    return JSON.parse(sessionStorage.getItem(this.data.scope));
  }

  update(data, trigger) {
    Object.assign(this, { data, trigger });
    if (this.pending?.id === data.repliedTo) {
      this.saved = Boolean(this.pending.answers) && !data.problem;
      sessionStorage.removeItem(data.scope);
      clearTimeout(this.retry);
      this.retry = null;
      if (this.saved) tab.draft = null;
    }
    const id = data.card && JSON.stringify([data.scope, data.back, data.card]);
    const fresh = id !== tab.draft?.id;
    if (fresh) tab.draft = id && new Draft(id, data.card);
    if (this.pending && !this.retry) this.repeat(false);
    const look = JSON.stringify([data, this.pending]);
    if (fresh || look !== this.look) this.draw(fresh);
  }

  close() {
    tab.draft?.tick(false); // time on another page is not reading
    this.listening.abort();
    clearTimeout(this.retry);
    this.root.remove();
  }

  request(fields) {
    if (this.pending) return;
    sessionStorage.setItem(this.data.scope, JSON.stringify({ id: `${Date.now()}-${Math.random()}`, ...fields }));
    this.repeat(false);
    this.draw(false);
  }

  repeat(late) {
    if (late && this.pending.answers) this.status.textContent = "Not saved yet. Keep this tab open: it keeps trying.";
    this.retry = setTimeout(() => this.repeat(true), RETRY_MS);
    this.trigger("request", this.pending);
  }

  choose(index, value) {
    if (this.pending) return;
    const { questions } = this.data.card;
    tab.draft.answers.set(questions[index].name, value);
    if (index + 1 === questions.length) return this.save();
    tab.draft.question = index + 1;
    this.draw(false);
  }

  save() {
    const { item, note, revision, questions } = this.data.card;
    const { answers, comment } = tab.draft;
    const open = questions.findIndex(({ name }) => !answers.get(name));
    if (open < 0) {
      tab.draft.tick();
      const seconds = tab.draft.spent / 1000;
      return this.request({ item, note, revision, answers: Object.fromEntries(answers), comment, seconds });
    }
    tab.draft.question = open;
    this.draw(false);
  }

  back() {
    if (this.pending) return;
    if (tab.draft?.question) {
      tab.draft.question -= 1;
      this.draw(false);
    } else if (this.data.back < this.data.stepsBack) this.request({ back: this.data.back + 1 });
  }

  onKey(press) {
    const target = press.composedPath()[0];
    const typing = target.matches?.("input, textarea") && !target.matches(".number");
    if (press.ctrlKey || press.metaKey || press.altKey || press.isComposing || typing) return;
    const key = press.key.toLowerCase();
    const index = tab.draft?.question;
    const option = this.data.card?.questions[index].options.find((each) => each.key === key);
    let act = null;
    if (key === "b") act = () => this.back();
    else if (key === "c" && this.data.card) act = () => this.comment.focus();
    else if (key === "enter" && this.data.back && !target.matches?.("button, a, summary, input")) act = () => this.save();
    else if (option) act = () => this.choose(index, option.value);
    else if (/^[\d.-]$/.test(key) && !target.matches?.(".number")) this.body.querySelector(".active .number")?.focus();
    if (!act) return;
    press.preventDefault();
    press.stopPropagation(); // Streamlit has keys of its own
    if (!press.repeat) act(); // a key that is held down must not answer record after record
  }

  draw(fresh) {
    const { card, back, stepsBack, problem } = this.data;
    const pending = this.pending;
    this.look = JSON.stringify([this.data, pending]);
    this.status.textContent = pending?.answers ? "Saving…" : this.saved && !back ? "Your last answer is saved." : "";
    const canGoBack = back < stepsBack || tab.draft?.question > 0;
    const footer = element(
      "div",
      { className: "row" },
      (card || canGoBack) && button("Back", "b", () => this.back(), { disabled: !canGoBack }),
      back && button("Keep and go on", "Enter", () => this.save()),
      this.status,
    );
    const refusal = problem && !pending && element("p", { className: "problem", role: "alert" }, problem);
    const questions = card?.questions.map((question, index) => this.question(question, index)) ?? [];
    const asking = element("div", { className: "asking" }, this.more, refusal, ...questions, card && this.commentField(), footer);
    this.heading = card && element("h2", { tabIndex: -1 }, card.heading);
    this.body.replaceChildren(...(card ? this.reading(card) : []), asking);
    this.body.ariaBusy = Boolean(pending);
    Object.assign(this.body.dataset, { card: card ? `${card.item}/${card.note ?? ""}` : "" });
    if (card && !pending) this.focus();
    if (fresh && this.root.getBoundingClientRect().top < 0) this.root.scrollIntoView();
    requestAnimationFrame(() => this.markMore());
  }

  // The answers stay in view, and so can cover the end of a long text.
  markMore() {
    const [text, asking] = [".text", ".asking"].map((part) => this.body.querySelector(part)?.getBoundingClientRect());
    this.more.hidden = !text || text.bottom - PADDING_PX <= asking.top;
  }

  focus() {
    (this.body.querySelector(".active .number") ?? this.heading).focus({ preventScroll: true });
  }

  reading(card) {
    const parts = card.earlier.flatMap(([heading, text]) => [element("h3", {}, heading), element("p", {}, text)]);
    const ontoggle = ({ target }) => {
      tab.showEarlier = target.open;
      this.markMore();
    };
    return [
      this.heading,
      this.data.back && element("p", { className: "hint" }, "You have answered this one. Choose again to change it."),
      parts.length && element("details", { open: tab.showEarlier, ontoggle }, element("summary", {}, "Earlier notes"), ...parts),
      element("p", { className: "text" }, card.text),
      card.hint && element("p", { className: "hint" }, card.hint),
    ].filter(Boolean);
  }

  question({ name, title, options, number }, index) {
    const given = tab.draft.answers.get(name);
    const active = index === tab.draft.question;
    const buttons = options.map(({ value, label, key }) =>
      button(label, active && key, () => this.choose(index, value), { ariaPressed: given === value }),
    );
    const row = element("div", { className: "row" }, ...(number ? this.numberField(name, number, index) : []), ...buttons);
    return element("fieldset", { className: active ? "active" : "" }, element("legend", {}, title), row);
  }

  numberField(name, scale, index) {
    const given = tab.draft.answers.get(name);
    const field = element("input", { className: "number", ariaLabel: scale, placeholder: scale, autocomplete: "off" });
    const enter = () => field.value.trim() && this.choose(index, field.value);
    field.value = given === "cannot tell" ? "" : (given ?? "");
    field.oninput = () => tab.draft.answers.set(name, field.value);
    field.addEventListener("keydown", (press) => press.key === "Enter" && !press.repeat && enter());
    field.onfocus = () => field.select();
    return [field, button("OK", index === tab.draft.question && "Enter", enter)];
  }

  commentField() {
    this.comment = element("input", { value: tab.draft.comment, maxLength: 2000, autocomplete: "off" });
    this.comment.placeholder = "Optional; saved with the answer";
    this.comment.readOnly = Boolean(this.pending);
    this.comment.oninput = () => (tab.draft.comment = this.comment.value);
    this.comment.addEventListener("keydown", (press) => {
      if (["Enter", "Escape"].includes(press.key) && !press.isComposing) this.focus();
    });
    return element("label", { className: "row" }, element("kbd", { ariaHidden: "true" }, "C"), "Comment", this.comment);
  }
}

export default function ({ data, parentElement, setTriggerValue }) {
  const record = (parentElement.record ??= new Record(parentElement));
  record.update(data, setTriggerValue);
  return () => {
    record.close();
    delete parentElement.record;
  };
}
