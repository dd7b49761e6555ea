import { type CompletionSource, acceptCompletion, autocompletion, closeBrackets, closeBracketsKeymap, closeCompletion } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { HighlightStyle, StreamLanguage, bracketMatching, indentOnInput, syntaxHighlighting } from "@codemirror/language";
import { sparql } from "@codemirror/legacy-modes/mode/sparql";
import { setDiagnostics } from "@codemirror/lint";
import { EditorState, type Extension } from "@codemirror/state";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import { find } from "./dom";

const highlighting = HighlightStyle.define([
  { tag: [tags.keyword, tags.standard(tags.variableName)], class: "syntax-keyword" },
  { tag: tags.local(tags.variableName), class: "syntax-variable" },
  { tag: tags.atom, class: "syntax-name" },
  { tag: [tags.string, tags.meta], class: "syntax-string" },
  { tag: tags.comment, class: "syntax-comment" },
]);

/** The SPARQL editor. Tab moves the focus on, unless a completion is on offer. */
export class Editor {
  private readonly view: EditorView;
  private readonly extensions: Extension;

  constructor(parent: HTMLElement, complete: CompletionSource, run: () => void, onEdit: () => void) {
    const runKey = (view: EditorView): boolean => {
      closeCompletion(view);
      run();
      return true;
    };
    this.extensions = [
      EditorView.cspNonce.of(find("meta[name=style-nonce]").getAttribute("content") ?? ""),
      EditorView.contentAttributes.of({ "aria-label": "SPARQL query" }),
      EditorView.lineWrapping,
      keymap.of([{ key: "Mod-Enter", run: runKey }, { key: "Tab", run: acceptCompletion }, ...closeBracketsKeymap, ...defaultKeymap, ...historyKeymap]),
      StreamLanguage.define(sparql),
      syntaxHighlighting(highlighting),
      autocompletion({ override: [complete], icons: false }),
      lineNumbers(),
      history(),
      indentOnInput(),
      bracketMatching(),
      closeBrackets(),
      EditorView.updateListener.of(({ docChanged }) => docChanged && onEdit()),
    ];
    this.view = new EditorView({ parent, extensions: this.extensions });
  }

  newState(doc: string): EditorState {
    return EditorState.create({ doc, extensions: this.extensions });
  }

  /** The text, with its cursor and what can be undone. */
  get state(): EditorState {
    return this.view.state;
  }

  set state(state: EditorState) {
    if (state !== this.view.state) this.view.setState(state);
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  set text(insert: string) {
    if (insert !== this.text) this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert } });
  }

  /** Underlines the word at a line and column, which count from 1, and puts the cursor there. */
  markError(line: number, column: number, message: string): void {
    const { state } = this.view;
    const { from: start, to: end, text } = state.doc.line(Math.min(line, state.doc.lines));
    // The server counts characters, and the editor counts UTF-16 units.
    const offset = [...text].slice(0, column - 1).join("").length;
    const from = start + offset;
    const to = Math.min(end, from + (/^\S+/.exec(text.slice(offset))?.[0].length ?? 1));
    this.view.dispatch(setDiagnostics(state, [{ from, to, severity: "error", message }]), { selection: { anchor: from }, scrollIntoView: true });
    this.view.focus();
  }

  clearError(): void {
    this.view.dispatch(setDiagnostics(this.view.state, []));
  }
}
