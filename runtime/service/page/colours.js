// The colours that tell vehicles, or a shop's jobs, apart.

const PALETTE = [
  "#2563eb",
  "#ea580c",
  "#16a34a",
  "#9333ea",
  "#0891b2",
  "#db2777",
  "#a16207",
  "#4d7c0f",
  "#475569",
  "#b91c1c",
];
const GOLDEN_ANGLE = 137.5; // Hues at this step keep neighbours apart.

/**
 * Choose the colour of a vehicle or a job.
 * @param {number} index
 * @returns {string} A CSS colour.
 */
export function pickColour(index) {
  return PALETTE[index] ?? `hsl(${(index * GOLDEN_ANGLE) % 360} 65% 42%)`;
}

/**
 * Give an element, and all within it, the colour of a vehicle or a job. `style.css` applies it.
 * @param {HTMLElement} node
 * @param {number} index
 */
export function setColour(node, index) {
  node.style.setProperty("--colour", pickColour(index));
}
