// The station page as a pure function of its data.
//
// `data` holds the API's rows: description, curves, days, findings, runs, level (from /chart), status and services.
// Also `range` ({ from, to } in epoch ms, of level and runs), `now`, and optionally `check`, `evidence` (the finding
// being proved) and `figure` (a key of DAILY). `look` is { units, ink, narrow }.
// `controls` is whatever the caller adds, all of it optional: an element for a section's header under the section's
// id, `evidenceLink(finding)`, `figureLink(key)`, `onzoom(from, to)` and `rowFor(open finding)`.

import { designSection } from "./design.js";
import { findingsSection } from "./findings.js";
import { nowSection } from "./now.js";
import { rulesSection } from "./rules.js";
import { servicesSection } from "./services.js";
import { sulfideSection } from "./sulfide.js";
import { curvesSection, dailySection, flowSection, levelSection, runsSection } from "./traces.js";
import { watchedSection } from "./watched.js";

const SECTIONS = [
  nowSection,
  findingsSection,
  watchedSection,
  levelSection,
  runsSection,
  flowSection,
  curvesSection,
  designSection,
  rulesSection,
  dailySection,
  sulfideSection,
  servicesSection,
];

export const stationSections = (data, look, controls = {}) => SECTIONS.map((section) => section(data, look, controls));
