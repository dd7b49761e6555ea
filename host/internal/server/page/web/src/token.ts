import { h } from "./dom";

const key = "sprinkle-token";
let token = "";
let asking: Promise<void> | undefined;

// A browser that forbids storage throws, and then the token lasts until the page is loaded again.
try {
  token = sessionStorage.getItem(key) ?? "";
} catch {}

export function currentToken(): string {
  return token;
}

/** Waits for a token other than the one refused. Requests that fail together share one dialog. */
export async function replaceToken(refused: string): Promise<void> {
  if (token !== refused) return;
  asking ??= ask().finally(() => (asking = undefined));
  await asking;
}

async function ask(): Promise<void> {
  // A header can carry only these characters.
  const input = h("input", { id: "token", type: "password", required: true, pattern: "[ -~]+", autocomplete: "off" });
  const form = h(
    "form",
    { method: "dialog" },
    h("h2", { id: "token-title" }, "This server needs a token"),
    token ? h("p", { class: "refused", role: "alert" }, "The server refused that token.") : h("p", {}, "It is kept until you close this tab."),
    h("label", { class: "field" }, "Bearer token", input),
    h("button", { class: "button primary", value: "entered" }, "Continue"),
  );
  const dialog = h("dialog", { class: "card", "aria-labelledby": "token-title" }, form);
  document.body.append(dialog);
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve));
  dialog.remove();
  if (dialog.returnValue !== "entered") throw new Error("This server needs a token.");
  token = input.value.trim();
  try {
    sessionStorage.setItem(key, token);
  } catch {}
}
