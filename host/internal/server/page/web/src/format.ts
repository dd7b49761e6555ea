const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const brief = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

export function count(n: number): string {
  return whole.format(n);
}

export function plural(n: number, one: string, many = `${one}s`): string {
  return `${count(n)} ${n === 1 ? one : many}`;
}

export function duration(milliseconds: number): string {
  if (milliseconds < 1) return `${brief.format(milliseconds * 1000)} µs`;
  return milliseconds < 1000 ? `${brief.format(milliseconds)} ms` : `${brief.format(milliseconds / 1000)} s`;
}

export function bytes(n: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, n)) / 10));
  return `${brief.format(n / 1024 ** power)} ${units[power]}`;
}

/** Never rounds to all or none. */
export function percent(part: number, all: number): string {
  const rounded = Math.round((100 * part) / Math.max(1, all));
  return `${part > 0 && part < all ? Math.min(99, Math.max(1, rounded)) : rounded}%`;
}
