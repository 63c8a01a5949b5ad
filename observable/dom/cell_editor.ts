import { isThenable } from "@interlock/sync/internal";

/** What the editor needs to know about an editable cell. */
export interface EditableCell {
  /** The text that the cell's item has now. */
  text(): string;
  write(text: string): unknown;
}

/** Sets the text of `cell`. If it has the focus, typing will replace the new text. */
export function showText(cell: HTMLElement, text: string): void {
  if (cell.textContent === text) return;
  cell.textContent = text;
  selectText(cell);
}

/**
 * Edits the cells of one table body. An edit begins when a cell gets the focus or is typed in, and
 * ends with Enter, Escape or leaving the cell.
 */
export class CellEditor {
  readonly #body: HTMLElement;
  readonly #cellOf: (element: EventTarget | null) => EditableCell | undefined;
  readonly #showReason: (reason: string) => void;
  /** `original` is the text that the edit began with, until the user types. */
  #edit: { element: HTMLElement; original?: string } | undefined;
  #invalid: HTMLElement | undefined;
  #isIgnoring = false;

  constructor(body: HTMLElement, { cellOf, showReason }: {
    cellOf(element: EventTarget | null): EditableCell | undefined;
    showReason(reason: string): void;
  }) {
    this.#body = body;
    this.#cellOf = cellOf;
    this.#showReason = showReason;
  }

  isEditing(element: HTMLElement): boolean {
    return this.#edit?.element === element;
  }

  /** Runs `work`, which may blur a cell by moving or removing its row: that is not leaving it. */
  ignoringFocus(work: () => void): void {
    this.#isIgnoring = true;
    try {
      work();
    } finally {
      this.#isIgnoring = false;
    }
  }

  /** Starts to listen, and returns the function that stops. */
  listen(): () => void {
    const types = ["focusin", "beforeinput", "focusout", "keydown"];
    for (const type of types) this.#body.addEventListener(type, this);
    return () => types.forEach((type) => this.#body.removeEventListener(type, this));
  }

  handleEvent(event: Event): void {
    if (this.#isIgnoring || !this.#cellOf(event.target)) return;
    const element = event.target as HTMLElement;
    if (event.type === "keydown") this.#press(element, event as KeyboardEvent);
    else if (event.type === "focusout") this.#leave(element);
    else if (event.type === "beforeinput") this.#edit = { element };
    else if (!this.isEditing(element)) {
      this.#edit = { element, original: element.textContent };
      selectText(element);
    }
  }

  #press(element: HTMLElement, event: KeyboardEvent): void {
    if (event.isComposing) return;
    if (event.key === "Enter") {
      if (this.#commit(element)) selectText(element);
    } else if (event.key === "Escape") {
      this.#end(element);
      this.#report(undefined, "");
      selectText(element);
    } else if (event.key === "ArrowUp" || event.key === "ArrowDown") {
      const row = element.parentElement!;
      const next = event.key === "ArrowUp" ? row.previousElementSibling : row.nextElementSibling;
      (next?.children[[...row.children].indexOf(element)] as HTMLElement | undefined)?.focus();
    } else return;
    event.preventDefault();
  }

  #leave(element: HTMLElement): void {
    this.#commit(element);
    this.#end(element);
  }

  /** Writes the text back if the user changed it. If that throws, the edit goes on. */
  #commit(element: HTMLElement): boolean {
    const text = element.textContent;
    const cell = this.#cellOf(element)!;
    if (this.isEditing(element) && text !== (this.#edit!.original ?? cell.text())) {
      try {
        const result = cell.write(text);
        this.#report(undefined, "");
        if (isThenable(result)) result.then(undefined, (error) => this.#fail(element, error));
      } catch (error) {
        this.#fail(element, error);
        return false;
      }
    } else if (this.isEditing(element) && this.#invalid === element) this.#report(undefined, "");
    this.#end(element);
    return true;
  }

  #end(element: HTMLElement): void {
    if (this.isEditing(element)) this.#edit = undefined;
    showText(element, this.#cellOf(element)!.text());
  }

  #fail(element: HTMLElement, error: unknown): void {
    this.#report(element, (error as Error | undefined)?.message || String(error));
  }

  #report(invalid: HTMLElement | undefined, reason: string): void {
    this.#invalid?.removeAttribute("aria-invalid");
    this.#invalid = invalid;
    invalid?.setAttribute("aria-invalid", "true");
    this.#showReason(reason);
  }
}

function selectText(element: HTMLElement): void {
  if (element.matches(":focus")) element.ownerDocument.getSelection()?.selectAllChildren(element);
}
