// The shapes of the service's JSON, for JSDoc. `runtime/service/view.py` defines the view.

/** @typedef {[x: number, y: number]} Point Or longitude and latitude. */

/**
 * A span of time on a lane. Without a colour of its own it has the lane's.
 * @typedef {[kind: string, start: number, end: number, label: string, colour: ?number]} Bar
 */

/**
 * A call, an unassigned task or a late job.
 * @typedef {[label: string, remark: string, point: ?Point]} Mark
 */

/**
 * All that is shown of one vehicle or machine.
 * @typedef {object} Lane
 * @property {string} name
 * @property {string} summary
 * @property {Bar[]} bars
 * @property {string[][]} rows Its table. The first row has the columns' titles.
 * @property {Point[]} line
 * @property {Mark[]} calls
 */

/**
 * All that the page shows of a plan.
 * @typedef {object} View
 * @property {[label: string, value: string][]} totals
 * @property {Lane[]} lanes
 * @property {Mark[]} troubles Unassigned tasks, or late jobs.
 * @property {[time: number, label: string][]} ticks
 * @property {[first: number, last: number]} span
 * @property {?("globe" | "plane" | "sketch")} map A shop has none.
 * @property {Point[]} depots
 */

/**
 * How one column of a user's table was read.
 * @typedef {object} Column
 * @property {string} table
 * @property {string} title
 * @property {?string} field Null if it was not used.
 * @property {string} example
 */

export {};
