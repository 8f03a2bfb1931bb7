// Writing a behaviour: the editor, Run, and what came of it.
import { ruleElements } from "../../views/dashboard/web/controls/rules";
import type { Live } from "../../views/dashboard/web/state/live";
import { button, type Child, download, h, iconButton, setShown } from "../../views/replay/web/drawing/dom";
import { type Ace, type AceEditor, type AceSession, loadAce } from "./ace";
import type { SiteReply, Starter } from "./backend";
import { Drafts } from "./drafts";
import type { Texts } from "./texts";

const CHOSEN = "chosen";
const MOST_PRINTED = 4000;
const RECEIVED = "This text came with a link or a saved copy, or was set aside. Your others are in the list above.";

export class Editor {
  readonly opener = button("Write a rule", () => this.setOpen(!!this.element.hidden), {
    class: "vs-free",
    "aria-expanded": "false",
  });
  readonly element: HTMLElement;
  private drafts = new Drafts();
  private chooser: HTMLSelectElement = h("select", {
    "aria-label": "Start from",
    onchange: () => this.choose(this.chooser.value),
  });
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
  private running = ""; // the code of the run on show
  private told = ""; // the text that the outcome is about
  private stale = h("p.remark", { hidden: true }, "The run on show is not from this text. Press Run to play it.");

  /** `typed` has what has been run from here. */
  constructor(
    private live: Live,
    private typed: Texts,
  ) {
    const save = () => download("my_behaviour.py", this.editor?.session.getValue() ?? "");
    this.element = h(
      "aside.root.editor",
      { hidden: true, "aria-label": "Write a rule" },
      h(
        ".row",
        {},
        this.chooser,
        iconButton("close", "Close the editor", () => this.setOpen(false)),
      ),
      this.task,
      this.pane,
      h(
        "footer",
        {},
        this.runButton,
        button("Start over", () => this.startOver()),
        button("Download the code", save, { title: "It also works with the command viralsir run" }),
      ),
      h(".results", { role: "status", tabindex: 0 }, this.stale, this.outcome, this.printed),
    );
    this.drafts.onForked = () => {
      this.choose(this.chooser.value);
      this.say("note", "Another tab has changed this text too. This tab's is now kept at the end of the list above.");
    };
    window.addEventListener("beforeunload", (event) => this.drafts.isUnstored && event.preventDefault());
  }

  private get starter(): Starter | undefined {
    return this.starters.find((one) => one.name === this.chooser.value);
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
    const session = (this.ace as Ace).createEditSession(
      this.drafts.begin(name) ?? this.starter?.code ?? "",
      "ace/mode/python",
    );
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
    const [{ starter }, text] = [this, this.editor?.session.getValue()];
    if (!starter || text === undefined || text === starter.code) return;
    this.drafts.receive(text);
    this.editor?.session.doc.setValue(starter.code);
    this.choose(starter.name);
    this.say("note", "What you had written is at the end of the list above.");
  }

  /** Shows the code of the run, if it came from elsewhere. */
  private follow(): void {
    if (!this.editor || !this.running || this.typed.all.includes(this.running)) return;
    this.typed.add(this.running);
    const untouched = this.starters.find((one) => (this.drafts.get(one.name) ?? one.code) === this.running);
    this.choose(untouched?.name ?? this.drafts.receive(this.running));
  }

  private async run(): Promise<void> {
    const [{ live }, text] = [this, this.editor?.session.getValue()];
    if (text === undefined || this.runButton.disabled) return;
    this.runButton.disabled = true;
    this.typed.add(text);
    this.told = "";
    this.printed.textContent = "";
    setShown(this.printed, false);
    this.say("note", "Running…");
    const reply: SiteReply = await live.replace("run", { text, exercise: this.starter?.praise && this.starter.name });
    this.runButton.disabled = false;
    if (reply.error) {
      live.say(null);
      return this.point(reply, text);
    }
    const { verdict } = reply;
    this.told = text;
    this.outcome.replaceChildren(
      h(
        "",
        {},
        verdict &&
          remark(
            verdict.is_right ? "right" : "wrong",
            h("b", {}, verdict.is_right ? "Right. " : "Not yet. "),
            verdict.remark,
          ),
        this.changes,
      ),
    );
    live.play(true);
  }

  /** Every reply passes here, since code can print on any day of its run. */
  hear(reply: SiteReply): void {
    if (reply.printed || reply.code) {
      // A reply with `code` brings new runs, which print from day 0 again.
      const text = (reply.code ? "" : this.printed.textContent) + (reply.printed ?? "");
      const cut = text.length > MOST_PRINTED ? text.slice(-MOST_PRINTED).replace(/^.*\n(?=.)/, "") : text;
      this.printed.textContent = cut;
      setShown(this.printed, !!cut);
    }
    if (reply.code_changes)
      this.changes.replaceChildren(
        h("h2", {}, reply.code_changes.length ? "What your code changes" : "Your code changes no rule"),
        h(".rules", {}, ruleElements(reply.code_changes)),
      );
    this.running = reply.code?.[0] ?? this.running;
    this.follow();
  }

  /** The run on show has failed on a later day. */
  fail(reply: SiteReply): void {
    this.point(reply, this.running);
  }

  /** What was said of one text is hidden while the editor or the run has another. */
  draw(): void {
    if (this.live.chapter && !this.element.hidden) this.setOpen(false);
    const text = this.editor?.session.getValue();
    const isStale = !!this.told && (this.told !== text || this.told !== this.running);
    setShown(this.outcome, !isStale);
    setShown(this.stale, isStale && text !== this.running);
  }

  /** The line is one of `text`, which the student may have changed since. */
  private point({ error = "", line }: SiteReply, text: string): void {
    this.say("wrong", error);
    if (!line || this.editor?.session.getValue() !== text) return;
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
