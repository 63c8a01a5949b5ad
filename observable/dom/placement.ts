/** Puts `node` right after `previous`, or first, keeping as much of its state as the browser can. */
export function place(parent: Element, node: ChildNode, previous: ChildNode | undefined): void {
  const next = previous ? previous.nextSibling : parent.firstChild;
  if (next === node) return;
  if (node.parentNode !== parent) return void parent.insertBefore(node, next);

  // A <select> picks another option while the selected one is out.
  const selected = (parent.closest("select") as HTMLSelectElement | null)?.selectedOptions;
  const chosen = selected ? [...selected] : [];
  const { moveBefore } = parent as { moveBefore?(node: Node, next: Node | null): void };
  if (moveBefore && parent.isConnected) moveBefore.call(parent, node, next);
  else parent.insertBefore(node, next);
  for (const option of chosen) option.selected = true;
}
