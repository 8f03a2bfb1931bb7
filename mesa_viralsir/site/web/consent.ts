// Code that the reader did not type runs only once they have seen it and agreed.
import { askFirst } from "../../views/dashboard/web/controls/dialog";
import { h } from "../../views/replay/web/drawing/dom";

const WARNING =
  "What you are opening holds this Python. It would run in this tab alone, and could reach no network and none of your files.";

export const askToRun = (code: string): Promise<boolean> =>
  askFirst("Run this code?", [h("p", {}, WARNING), h("pre", { tabindex: 0 }, code)], "Do not run it", "Run this code");
