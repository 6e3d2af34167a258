// Numbers in SI or US units. Every function takes the SI value, and its unit as the API spells it.

import { US_COUNTERPARTS } from "./tables.js";

const formats = {};

/** To about three figures, unless `digits` is given. */
export function number(value, digits) {
  const size = Math.abs(value);
  const most = digits ?? (size >= 100 ? 0 : size >= 10 ? 1 : 2);
  const least = digits ?? (Number.isInteger(value) ? 0 : most);
  const format = (formats[`${least} ${most}`] ??= new Intl.NumberFormat("en-US", {
    minimumFractionDigits: least,
    maximumFractionDigits: most,
  }));
  const text = format.format(value);
  return text.replace(/^-(?=[0.]+$)/, "").replace("-", "−");
}

export function signed(value, digits) {
  const text = number(value, digits);
  return value > 0 && /[1-9]/.test(text) ? `+${text}` : text;
}

export function unitsOf(system) {
  const us = (unit) => (system === "us" ? US_COUNTERPARTS[unit] : undefined);
  const label = (unit) => us(unit)?.label ?? unit.replace("m3", "m³");
  const value = (si, unit) => (si == null ? null : us(unit) ? si * us(unit).scale + us(unit).offset : si);
  const bare = (si, unit) => number(value(si, unit), unit === "m" && Math.abs(value(si, unit)) < 10 ? 2 : undefined);
  const text = (si, unit) => (unit === "%" ? `${bare(si, unit)}%` : `${bare(si, unit)}\u00a0${label(unit)}`.trim());
  return { system, label, value, bare, text };
}

export const count = (how, noun) => `${number(how, 0)} ${noun}${how === 1 ? "" : "s"}`;
