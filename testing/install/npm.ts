// Projects that install Interlock with npm.

import { join } from "node:path";
import type { Folder } from "../folder.ts";
import { addFixtures, createOrigin } from "./sandbox.ts";

const VERSIONS = {
  "@types/node": "20.19.43",
  bun: "1.5.0",
  esbuild: "0.28.2",
  jest: "30.5.2",
  node20: "npm:node@20.20.2",
  node24: "npm:node@24.21.0",
  piscina: "5.4.0",
  pnpm: "10.34.10",
  react: "19.3.1",
  "react-dom": "19.3.1",
  typescript: "6.0.3",
  typescript57: "npm:typescript@5.7.3",
  vite: "8.4.4",
  vitest: "4.1.12",
  vue: "3.5.48",
  webpack: "5.114.1",
};

/** Runs `npm install` in `folder`. */
export function npmInstall(folder: Folder, ...args: string[]): Promise<string> {
  return folder.run("npm", "install", "--no-audit", "--no-fund", "--prefer-offline", ...args);
}

/** A new folder in `sandbox` that has these packages. */
export async function installTools(
  sandbox: Folder,
  ...names: (keyof typeof VERSIONS)[]
): Promise<Folder> {
  const tools = sandbox.child("tools");
  const dependencies = Object.fromEntries(names.map((name) => [name, VERSIONS[name]]));
  tools.write("package.json", { dependencies });
  await npmInstall(tools);
  return tools;
}

/** Clones the working tree into `sandbox`, and packs it as the manual says. */
export async function pack(
  sandbox: Folder,
): Promise<{ origin: string; clone: Folder; tarball: string }> {
  const origin = await createOrigin(sandbox);
  await sandbox.run("git", "clone", "--quiet", origin, "clone");
  const clone = sandbox.child("clone");
  await npmInstall(clone);
  const tarball = join(clone.path, (await clone.run("npm", "pack", "--silent")).trim());
  return { origin, clone, tarball };
}

/** A project inside `tools`, whose packages it sees, with the fixtures and nothing installed. */
export function emptyProject(tools: Folder, name: string): Folder {
  const project = tools.child(name);
  project.write("package.json", { type: "module" });
  addFixtures(project, (text) => text.replaceAll('"@interlock/', '"interlock/'));
  return project;
}

/** Such a project, with Interlock installed from `spec`. */
export async function createProject(tools: Folder, name: string, spec: string): Promise<Folder> {
  const project = emptyProject(tools, name);
  await npmInstall(project, spec);
  return project;
}
