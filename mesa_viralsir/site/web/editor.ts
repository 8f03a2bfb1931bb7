// Writing a behaviour: the editor, Run, and what came of it.
import { ruleElements } from "../../views/dashboard/web/controls/menus";
import type { Live } from "../../views/dashboard/web/state/live";
import { button, type Child, download, h, iconButton, setShown, setText } from "../../views/replay/web/drawing/dom";
import { type Ace, type AceEditor, type AceSession, loadAce } from "./ace";
import type { SiteReply, Starter } from "./backend";
import { Drafts, type Texts } from "./drafts";

const CHOSEN = "chosen";
const MOST_PRINTED = 4000;
const RECEIVED = "This text came with a link or a saved copy, or was set aside. Your others are in the list above.";

export class Editor {
  readonly opener = button("Write a rule", () => this.setOpen(!!this.element.hidden), { "aria-expanded": "false" });
  readonly element = h("aside.root.editor", { hidden: true, "aria-label": "Write a rule" });
  code = [""]; // of the run on show, and of any twin
  private drafts = new Drafts();
  private chooser = h("select", { "aria-label": "Start from" });
  private task = h("p.task");
  private pane = h(".code");
  private outcome = h("");
  private changes = h("");
  private printed = h("pre.printed", { hidden: true, "aria-label": "What the code has printed" });
  private runButton = button("Run", () => this.run(), { class: "vs-primary", title: "Ctrl+Enter" });
  private starters: Starter[] = [];
  private sessions = new Map<string, AceSession>();
  private loading: Promise<void> | null = null;
  private ace?: Ace;
  private editor?: AceEditor;
  private told = ""; // the text that the outcome is about
  private stale = h("p.remark", { hidden: true }, "The run on show is not from this text. Press Run to play it.");

  /** `typed` has what has been run from here. */
  constructor(
    private live: Live,
    private typed: Texts,
  ) {
    const save = () => download("my_behaviour.py", this.text ?? "");
    const close = iconButton("close", "Close the editor", () => this.setOpen(false));
    const actions = [
      this.runButton,
      button("Start over", () => this.startOver()),
      button("Download the code", save, { title: "It also works with the command viralsir run" }),
    ];
    const results = h(".results", { role: "status", tabindex: 0 }, this.stale, this.outcome, this.printed);
    this.element.append(h(".row", {}, this.chooser, close), this.task, this.pane, h("footer", {}, actions), results);
    this.chooser.onchange = () => this.choose(this.chooser.value);
    this.drafts.onForked = () => {
      this.choose(this.chooser.value);
      this.say("note", "Another tab has changed this text too. This tab's is now kept at the end of the list above.");
    };
    window.addEventListener("beforeunload", (event) => this.drafts.isUnstored && event.preventDefault());
  }

  private get starter(): Starter | undefined {
    return this.starters.find((one) => one.name === this.chooser.value);
  }

  private get text(): string | undefined {
    return this.editor?.session.getValue();
  }

  async setOpen(isOpen: boolean): Promise<void> {
    setShown(this.element, isOpen);
    this.opener.setAttribute("aria-expanded", String(isOpen));
    if (!isOpen) return this.opener.focus();
    this.loading ??= this.load();
    await this.loading;
    this.editor?.focus();
  }

  private async load(): Promise<void> {
    const [ace, reply] = await Promise.all([loadAce(), this.live.send({ type: "starters" })]);
    const { starters, error } = reply as SiteReply;
    if (!starters) {
      this.loading = null;
      return this.say("wrong", `${error} Close the editor, and open it again.`);
    }
    [this.ace, this.starters] = [ace, starters];
    const options = { fontSize: 13, showPrintMargin: false, enableKeyboardAccessibility: true };
    this.editor = ace.edit(this.pane, { ...options, textInputAriaLabel: "Your code" });
    const bindKey = { win: "Ctrl-Enter", mac: "Command-Enter|Ctrl-Enter" };
    this.editor.commands.addCommand({ name: "run", bindKey, exec: () => this.run() });
    this.choose(this.drafts.get(CHOSEN) ?? "");
    this.follow();
  }

  private choose(name: string): void {
    const options = (some: Starter[]) => some.map((one) => h("option", { value: one.name }, one.title));
    const received = this.drafts.received().map((value, at) => h("option", { value }, `Other text ${at + 1}`));
    this.chooser.replaceChildren(
      h("optgroup", { label: "Recipes" }, options(this.starters.filter((one) => !one.praise))),
      h("optgroup", { label: "Exercises" }, options(this.starters.filter((one) => one.praise))),
      ...received,
    );
    this.chooser.value = name;
    if (!this.chooser.value) this.chooser.selectedIndex = 0;
    const chosen = this.chooser.value;
    this.task.textContent = this.starter?.text ?? RECEIVED;
    this.outcome.replaceChildren();
    this.live.changed();
    this.editor?.setSession(this.sessionOf(chosen));
    if (chosen !== (this.drafts.get(CHOSEN) ?? this.starters[0].name)) this.drafts.set(CHOSEN, chosen);
  }

  /** Each has its own history for undoing. */
  private sessionOf(name: string): AceSession {
    const known = this.sessions.get(name);
    if (known) return known;
    const text = this.drafts.begin(name) ?? this.starter?.code ?? "";
    const session = (this.ace as Ace).createEditSession(text, "ace/mode/python");
    session.setOptions({ useWorker: false, wrap: true, newLineMode: "unix" });
    session.on("change", () => {
      const wasStored = !this.drafts.isUnstored;
      this.drafts.type(name, session.getValue());
      session.setAnnotations([]);
      this.live.changed();
      if (wasStored && this.drafts.isUnstored)
        this.say("wrong", "This browser lets the page store nothing. Download the code to keep it.");
    });
    this.sessions.set(name, session);
    return session;
  }

  private startOver(): void {
    const { starter, text } = this;
    if (!starter || text === undefined || text === starter.code) return;
    this.drafts.receive(text);
    this.editor?.session.doc.setValue(starter.code);
    this.choose(starter.name);
    this.say("note", "What you had written is at the end of the list above.");
  }

  /** Shows the code of the run, if it came from elsewhere. */
  private follow(): void {
    if (!this.editor || !this.code[0] || this.typed.all.includes(this.code[0])) return;
    this.typed.add(this.code[0]);
    const untouched = this.starters.find((one) => (this.drafts.get(one.name) ?? one.code) === this.code[0]);
    this.choose(untouched?.name ?? this.drafts.receive(this.code[0]));
  }

  private async run(): Promise<void> {
    const { live, text } = this;
    if (text === undefined || this.runButton.disabled) return;
    this.runButton.disabled = true;
    this.typed.add(text);
    this.printed.textContent = "";
    this.say("note", "Running…");
    const reply: SiteReply = await live.replace("run", { text, exercise: this.starter?.praise && this.starter.name });
    this.runButton.disabled = false;
    if (reply.error) {
      live.say(null);
      return this.point(reply, text);
    }
    const { is_right, remark: words } = reply.verdict ?? {};
    const verdict =
      words && remark(is_right ? "right" : "wrong", h("b", {}, is_right ? "Right. " : "Not yet. "), words);
    this.told = text;
    this.outcome.replaceChildren(h("", {}, verdict, this.changes));
    live.play(true);
  }

  /** Every reply passes here, since code can print and fail on any day of its run. */
  hear(reply: SiteReply, request: string): void {
    const { code, printed = "", code_changes: changes } = reply;
    // A reply with `code` brings new runs, which print from day 0 again.
    const text = (code ? "" : this.printed.textContent) + printed;
    setText(this.printed, text.length > MOST_PRINTED ? text.slice(-MOST_PRINTED).replace(/^.*\n(?=.)/, "") : text);
    const heading = changes?.length ? "What your code changes" : "Your code changes no rule";
    if (changes) this.changes.replaceChildren(h("h2", {}, heading), h(".rules", {}, ruleElements(changes)));
    if (request === "days" && reply.error && this.code[0]) this.point(reply, this.code[0]);
    this.code = code ?? this.code;
    this.follow();
  }

  /** What was said of one text is hidden while the editor or the run has another. */
  draw(): void {
    if (this.live.chapter && !this.element.hidden) this.setOpen(false);
    const { text } = this;
    setShown(this.printed, !!this.printed.textContent);
    const isStale = !!this.told && (this.told !== text || this.told !== this.code[0]);
    setShown(this.outcome, !isStale);
    setShown(this.stale, isStale && text !== this.code[0]);
  }

  /** The line is one of `text`, which the student may have changed since. */
  private point({ error = "", line }: SiteReply, text: string): void {
    this.say("wrong", error);
    if (!line || !this.editor || this.text !== text) return;
    this.editor.session.setAnnotations([{ row: line - 1, text: error, type: "error" }]);
    this.editor.gotoLine(line);
  }

  say(tone: "wrong" | "note", text: string): void {
    this.told = "";
    this.outcome.replaceChildren(remark(tone, text));
    this.live.changed();
  }
}

const remark = (tone: string, ...text: Child[]) => h(`p.remark.${tone}`, {}, text);
