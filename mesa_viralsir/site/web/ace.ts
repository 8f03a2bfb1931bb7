// Ace, the text editor, which comes with the runtime and is unpacked on first use.
import { scriptUrl, unpacked } from "./python";

/** As much of it as we use. */
export interface AceSession {
  getValue(): string;
  doc: { setValue(text: string): void };
  on(event: "change", listener: () => void): void;
  setAnnotations(notes: { row: number; text: string; type: "error" }[]): void;
  setOptions(options: object): void;
}

export interface AceEditor {
  session: AceSession;
  commands: { addCommand(command: { name: string; bindKey: object; exec(): unknown }): void };
  setSession(session: AceSession): void;
  gotoLine(line: number): void;
  focus(): void;
}

export interface Ace {
  edit(element: HTMLElement, options: object): AceEditor;
  createEditSession(text: string, mode: string): AceSession;
}

export async function loadAce(): Promise<Ace> {
  const files = await unpacked([document.getElementById("editor")?.textContent ?? ""]);
  for (const name of ["ace.js", "mode-python.js", "ext-searchbox.js"])
    await new Promise((onload, onerror) => {
      const script = Object.assign(document.createElement("script"), { onload, onerror });
      script.src = scriptUrl(files.get(name));
      document.head.append(script);
    });
  return (window as unknown as { ace: Ace }).ace;
}
