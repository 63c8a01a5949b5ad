import * as collections from "@interlock/collections";
import * as observable from "@interlock/observable";
import * as dom from "@interlock/observable/dom";
import * as sync from "@interlock/sync";
import { recordProblems } from "./problems.ts";

Object.assign(globalThis, collections, observable, dom, sync, {
  problems: recordProblems(),
  startWorker: () => sync.spawn(() => new Worker("worker.js", { type: "module" })),
  element: (tag, properties) => Object.assign(document.createElement(tag), properties),
  mount: (tag) => document.body.appendChild(document.createElement(tag)),
});
