// A form of figures that are typed in the reader's units and kept in the address in SI, so that a link suits both.

import { h } from "../view/dom.js";

const short = (value, digits) => String(Number(value.toPrecision(digits)));

/** `usual` is the SI value that holds while the field is empty. */
export function figureField({ query, look: { units } }, name, label, unit, usual, more) {
  const shown = (si) => (si == null || si === "" || isNaN(si) ? null : short(units.value(Number(si), unit), 5));
  const value = shown(query[name]);
  const placeholder = usual == null ? null : short(units.value(usual, unit), 3);
  // The key makes a new field when the units or the address change, as what was typed then no longer holds.
  return h(
    "label.field",
    { key: `${name} ${units.system} ${value}` },
    h("span", unit ? `${label} (${units.label(unit)})` : label),
    h("input", { name, type: "number", step: "any", value, placeholder, "data-unit": unit, ...more }),
  );
}

/** Submitting it puts its fields in the address. */
export function figureForm(app, label, ...fields) {
  const inSi = ({ value, dataset: { unit } }) =>
    value && unit ? short(value / app.look.units.value(1, unit), 9) : value;
  function onsubmit(event) {
    event.preventDefault();
    const named = [...event.target.elements].filter((field) => field.name);
    const link = app.link(Object.fromEntries(named.map((field) => [field.name, inSi(field)])));
    if (link === location.hash) app.refresh();
    else location.hash = link;
  }
  return h("form.card.figure-form", { key: "form", "aria-label": label, onsubmit }, fields);
}
