// The texts in the editor. Each is stored at every keystroke, and none ever replaces another.
import { stored } from "../../views/dashboard/web/state/saved";

const PREFIX = "viralsir-code:";
const RECEIVED = "received-";

export class Drafts {
  /** Whether the browser has refused to store one, which closing the tab would then lose. */
  isUnstored = false;
  /** Called when another tab has changed a text that is open here, and this tab's has a new name. */
  onForked = () => {};
  private own = new Map<string, string>();
  /** Of each text that is open here: where it is stored, and what this tab last saw there. */
  private open = new Map<string, { place: string; seen: string | null; isTyped: boolean }>();

  constructor() {
    window.addEventListener("storage", () => {
      for (const [name, { seen, isTyped }] of this.open) if (isTyped && seen !== null) this.type(name, seen);
    });
  }

  get(name: string): string | null {
    return (this.isUnstored ? this.own.get(name) : null) ?? stored("localStorage", PREFIX + name);
  }

  set(name: string, text: string): void {
    this.own.set(name, text);
    if (stored("localStorage", PREFIX + name, text) === null) this.isUnstored = true;
  }

  /** The text to begin editing with. */
  begin(name: string): string | null {
    this.open.set(name, { place: name, seen: this.get(name), isTyped: false });
    return this.get(name);
  }

  /** Stores a text that was begun here, but never over one that this tab has not seen. */
  type(name: string, text: string): void {
    const { place = name, seen = null } = this.open.get(name) ?? {};
    const isOurs = this.get(place) === seen;
    if (isOurs && text !== seen) this.set(place, text);
    this.open.set(name, { place: isOurs ? place : this.receive(text), seen: text, isTyped: true });
    if (!isOurs) this.onForked();
  }

  /** The names of those that came in links and saved copies, or were set aside. */
  received(): string[] {
    const names: string[] = [];
    while (this.get(RECEIVED + (names.length + 1)) !== null) names.push(RECEIVED + (names.length + 1));
    return names;
  }

  /** The name of the draft that has this text, which is a new one if none has. */
  receive(text: string): string {
    const received = this.received();
    const name = received.find((one) => this.get(one) === text) ?? RECEIVED + (received.length + 1);
    this.set(name, text);
    return name;
  }
}

/** The latest of some texts. They outlast a reload of the tab, where the browser allows. */
export class Texts {
  all: string[];

  constructor(private key: string) {
    this.all = JSON.parse(stored("sessionStorage", key) ?? "[]");
  }

  add(...texts: string[]): void {
    this.all = [...new Set([...this.all, ...texts])].slice(-60);
    this.store(this.all);
  }

  /** What a reload is to find. */
  store(texts: string[]): void {
    stored("sessionStorage", this.key, JSON.stringify(texts));
  }
}
