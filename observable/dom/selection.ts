// Moving a node, or changing its text, takes the focus and the selection from it. This puts them back.
//
// While a page has no selection, asking for it makes Chromium lay the page out. So that answer is
// trusted until `selectionchange`, which comes a task late, except while a row is being edited.

type Ends = readonly [anchor: Node, anchorOffset: number, focus: Node, focusOffset: number];

/** One listener for each document, which so holds on to no binding. */
const documents = /* @__PURE__ */ new WeakMap<Document, { hasNoSelection: boolean }>();

/** Runs `work`, and returns the focus and the selection to the nodes in `parent` that lost them. */
export function keepingFocus(parent: Element, work: () => void): void {
  const root = parent.getRootNode() as Partial<DocumentOrShadowRoot>;
  const focused = root.activeElement as HTMLElement | null | undefined;
  const hadFocus = !!focused && parent.contains(focused);
  const isEditing = hadFocus && focused.closest("[contenteditable]") !== null;
  const selection = selectionOf(parent.ownerDocument, { mustAsk: isEditing });
  const ends = selection && endsWithin(parent, selection);

  work();

  if (hadFocus && focused.isConnected && !parent.contains(root.activeElement ?? null)) {
    focused.focus({ preventScroll: true });
  }
  if (ends) restore(parent, selection, ends);
}

function selectionOf(document: Document, { mustAsk }: { mustAsk: boolean }): Selection | undefined {
  // Setting the selection would take a text field's own away.
  if (document.activeElement?.matches("input, textarea")) return undefined;
  const known = documents.get(document) ?? watch(document);
  if (known.hasNoSelection && !mustAsk) return undefined;
  const selection = document.getSelection();
  known.hasNoSelection = !selection?.anchorNode;
  return known.hasNoSelection ? undefined : selection!;
}

function watch(document: Document): { hasNoSelection: boolean } {
  const known = { hasNoSelection: false };
  documents.set(document, known);
  document.addEventListener("selectionchange", () => known.hasNoSelection = false);
  return known;
}

function endsWithin(parent: Element, selection: Selection): Ends | undefined {
  const { anchorNode, anchorOffset, focusNode, focusOffset } = selection;
  if (!isInRow(parent, anchorNode) || !isInRow(parent, focusNode)) return undefined;
  // Setting the selection would pull the focus into an editable element that is just losing it.
  const anchor = "isContentEditable" in anchorNode ? anchorNode : anchorNode.parentElement;
  const hasFocus = parent.contains(parent.ownerDocument.activeElement);
  if (!hasFocus && anchor?.isContentEditable) return undefined;
  return [anchorNode, anchorOffset, focusNode, focusOffset];
}

function restore(parent: Element, selection: Selection, ends: Ends): void {
  const [anchorNode, anchorOffset, focusNode, focusOffset] = ends;
  const isPosition = (node: Node, offset: number) =>
    isInRow(parent, node) && offset <= (node.nodeValue ?? node.childNodes).length;
  if (!isPosition(anchorNode, anchorOffset) || !isPosition(focusNode, focusOffset)) return;
  const hasShifted = selection.anchorNode !== anchorNode || selection.focusNode !== focusNode ||
    selection.anchorOffset !== anchorOffset || selection.focusOffset !== focusOffset;
  if (hasShifted) selection.setBaseAndExtent(...ends);
}

function isInRow(parent: Element, node: Node | null): node is Node {
  return node !== parent && parent.contains(node);
}
