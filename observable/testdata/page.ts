import { Window } from "happy-dom";

/** A new page that holds one `tag` element. */
export function page(tag) {
  const window = new Window();
  const element = window.document.createElement(tag);
  window.document.body.append(element);
  return { window, document: window.document, element };
}
