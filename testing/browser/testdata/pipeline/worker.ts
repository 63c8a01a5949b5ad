import { expose, type TaskInfo } from "@interlock/pipeline";

expose({
  repeat: (n: number) => "é".repeat(n),
  measure: (text: string) => text.length,
  mark: (index: number, { context }: TaskInfo<Uint8Array>) => void context[index]++,
  closeAtOne: (n: number) => n === 1 ? new Promise(() => self.close()) : n,
});
