/** Whether a text is a SPARQL update, by the first word after its prologue. The server has the last word. */
export function isUpdate(text: string): boolean {
  const prologue = /\s+|#.*|<[^<>]*>|PREFIX(?:\s|#.*\n)*[^\s:<#]*:|BASE\b|VERSION\b|"[^"]*"|'[^']*'/iy;
  let at = 0;
  while (prologue.test(text)) at = prologue.lastIndex;
  return /^(?:INSERT|DELETE|LOAD|CLEAR|CREATE|DROP|COPY|MOVE|ADD|WITH)\b/i.test(text.slice(at));
}
