const ELEMENT_NODE = 1;

/** The state of form controls that their attributes do not show. */
const LIVE_PROPERTIES: Record<string, readonly string[]> = {
  INPUT: ["value", "checked", "indeterminate"],
  TEXTAREA: ["value"],
  SELECT: ["value"],
};

/**
 * Makes `node` look like `model`, and returns it; or returns `model` if it is another kind of node.
 * Nodes that stay keep their listeners, focus and selection.
 */
export function patch(node: ChildNode, model: ChildNode): ChildNode {
  if (node === model || node.nodeName !== model.nodeName) return model;
  if (node.nodeType === ELEMENT_NODE) patchElement(node as Element, model as Element);
  else if (node.nodeValue !== model.nodeValue) node.nodeValue = model.nodeValue;
  return node;
}

function patchElement(element: Element, model: Element): void {
  const state = (LIVE_PROPERTIES[element.nodeName] ?? [])
    .map((name) => [name, Reflect.get(model, name)] as const);
  for (const { name } of [...element.attributes]) {
    if (!model.hasAttribute(name)) element.removeAttribute(name);
  }
  for (const { namespaceURI, name, value } of model.attributes) {
    if (element.getAttribute(name) === value) continue;
    // A strict content security policy refuses the style attribute, but not the style object.
    if (name === "style") (element as HTMLElement).style.cssText = value;
    else if (namespaceURI) element.setAttributeNS(namespaceURI, name, value);
    else element.setAttribute(name, value);
  }

  const children = [...element.childNodes];
  const models = [...model.childNodes];
  for (const surplus of children.slice(models.length)) surplus.remove();
  models.forEach((wanted, index) => {
    const child = children[index];
    if (!child) element.append(wanted);
    else if (patch(child, wanted) !== child) child.replaceWith(wanted);
  });

  const isTypedIn = element.ownerDocument.activeElement === element &&
    element.nodeName !== "SELECT";
  for (const [name, value] of state) {
    if (name === "value" && isTypedIn) continue;
    if (Reflect.get(element, name) !== value) Reflect.set(element, name, value);
  }
}
