import { storyLines, storyOf } from "../report/story.js";
import { storedTrace } from "../store/stored-traces.js";
import { printJson, printLines, styleFor } from "./terminal.js";

export async function explainCommand(run: string, { device, json }: { device: string; json?: boolean }): Promise<void> {
  const story = storyOf(device, storedTrace(run, device));
  if (json) printJson(story);
  else await printLines(storyLines(story, styleFor(process.stdout)));
}
