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

/** Runs `work`, and gives the focus and the selection back to nodes that lost them by moving. */
export function keepingFocus(parent: Element, work: () => void): void {
  const root = parent.getRootNode() as Partial<DocumentOrShadowRoot>;
  const focused = root.activeElement as HTMLElement | null | undefined;
  const hadFocus = !!focused && parent.contains(focused);
  const selection = parent.ownerDocument.getSelection();
  const saved = selection && selectionWithin(parent, selection);

  work();

  if (hadFocus && focused.isConnected && !parent.contains(root.activeElement ?? null)) {
    focused.focus({ preventScroll: true });
  }
  if (saved?.isStillValid() && saved.hasShifted()) selection!.setBaseAndExtent(...saved.ends);
}

function selectionWithin(parent: Element, selection: Selection) {
  const { anchorNode, anchorOffset, focusNode, focusOffset } = selection;
  const isInRow = (node: Node | null): node is Node => node !== parent && parent.contains(node);
  if (!isInRow(anchorNode) || !isInRow(focusNode)) return undefined;
  // Setting the selection would take a text field's own away, or pull the focus into an editable
  // element that is just losing it.
  const focused = parent.ownerDocument.activeElement;
  const anchor = "isContentEditable" in anchorNode ? anchorNode : anchorNode.parentElement;
  if (focused?.matches("input, textarea")) return undefined;
  if (anchor?.isContentEditable && !parent.contains(focused)) return undefined;
  const fits = (node: Node, offset: number) =>
    isInRow(node) && offset <= (node.nodeValue ?? node.childNodes).length;
  return {
    ends: [anchorNode, anchorOffset, focusNode, focusOffset] as const,
    isStillValid: () => fits(anchorNode, anchorOffset) && fits(focusNode, focusOffset),
    hasShifted: () =>
      selection.anchorNode !== anchorNode || selection.anchorOffset !== anchorOffset ||
      selection.focusNode !== focusNode || selection.focusOffset !== focusOffset,
  };
}
