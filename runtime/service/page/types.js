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
 * @property {string | number} id
 * @property {string} name
 * @property {string} summary
 * @property {Bar[]} bars
 * @property {string[][]} rows Its table. The first row has the columns' titles.
 * @property {Point[]} line
 * @property {Mark[]} calls
 * @property {number} colour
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
 * A visit, or a task that is on no route. `runtime/service/plan_view.py` defines it.
 * @typedef {object} Task
 * @property {string} kind
 * @property {?(string | number)} id
 * @property {string} label
 * @property {Point} point
 * @property {string} [remark]
 * @property {string} [details]
 * @property {boolean} [is_settled] Its vehicle has set out for it.
 * @property {boolean} [is_pinned]
 * @property {boolean} [is_broken]
 */

/**
 * A plan as the desk shows it. The first routes are those of the view's lanes.
 * @typedef {object} Plan
 * @property {View} view
 * @property {{id: string | number, name: string, is_pinned: boolean, visits: Task[]}[]} routes
 * @property {[title: string, style: string, tasks: Task[]][]} task_lists
 * @property {[title: string, style: string, lines: string[]][]} text_lists
 * @property {?number} now
 */

/** @typedef {object} Day As `DayView` in `runtime/service/day_view.py`. */

/** @typedef {object} Part A section of a mapping, as `Part` in `runtime/desk/state.py`. */

export {};
