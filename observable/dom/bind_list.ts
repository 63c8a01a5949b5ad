import { assertFunction, describe } from "@interlock/sync/internal";
import type { Unsubscribe } from "../change.ts";
import type { ObservableSequence } from "../sequence.ts";
import { patch } from "./patch.ts";
import { bindRows } from "./rows.ts";

/**
 * Makes the children of `parent` one node for each item of `source`, and keeps them in step. A
 * string from `render` becomes text. An item that moves keeps its node.
 *
 * For a replaced or refreshed item, `render` also gets the present node, which it may update and
 * return. If it returns another, that takes the place of a replaced item's node; a refreshed item
 * keeps its node and listeners, and takes the attributes and contents of the new one.
 *
 * @example
 * ```ts
 * import { ObservableList } from "@interlock/observable";
 * import { bindList } from "@interlock/observable/dom";
 *
 * export function offer(select: HTMLSelectElement, cities: ObservableList<string>): Disposable {
 *   return bindList(select, cities, (city) => new Option(city));
 * }
 * ```
 */
export function bindList<T, N extends ChildNode = ChildNode>(
  parent: Element,
  source: ObservableSequence<T>,
  render: (item: T, node: N | undefined) => N | string,
): Unsubscribe {
  if (typeof parent?.replaceChildren !== "function") {
    throw new TypeError(`Cannot bind a list to ${describe(parent)}: it must be an element`);
  }
  assertFunction(render, "render");
  return bindRows(parent, source, {
    render(item, node, isSameItem) {
      const result = render(item, node as N | undefined);
      const fresh = typeof result === "string"
        ? parent.ownerDocument.createTextNode(result)
        : result;
      if (typeof fresh?.replaceWith !== "function") {
        throw new TypeError(
          `Cannot show ${describe(fresh)}: render must give one element, text node or string`,
        );
      }
      if (node && isSameItem) return patch(node, fresh);
      if (isOption(node) && isOption(fresh) && node.value === fresh.value) {
        fresh.selected ||= node.selected;
      }
      return fresh;
    },
  });
}

function isOption(node: Node | undefined): node is HTMLOptionElement {
  return node?.nodeName === "OPTION";
}
