// The kinds of finding, from the twin's table: each one's name, its groups, and the section that proves it.

import { CONTACT_PREFIX, KINDS, OTHER_KIND } from "./tables.js";

export const inWords = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

/** A station's own contact goes by its name, as it does in notifications. */
const plainName = (kind) => inWords(kind.startsWith(CONTACT_PREFIX) ? kind.slice(CONTACT_PREFIX.length) : kind);

export const kindRow = (kind) => (Object.hasOwn(KINDS, kind) ? KINDS[kind] : { ...OTHER_KIND, label: plainName(kind) });

export const kindName = (kind) => kindRow(kind).label.replace("H2S", "H₂S");

export const findingName = ({ kind, pump }) => kindName(kind) + (pump ? `, ${pump}` : "");

export const isIn = ({ kind }, ...groups) => groups.some((group) => KINDS[kind]?.groups?.includes(group));

export function proofOf({ kind, severity, unit, evidence }) {
  const { chart, other_chart: other } = kindRow(kind);
  const applies =
    other &&
    [null, severity].includes(other.severity) &&
    [null, unit].includes(other.unit) &&
    (other.evidence === null || evidence?.[other.evidence]);
  return applies ? other.chart : chart;
}
