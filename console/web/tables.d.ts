// What the server makes from the C tables, as the module tables.js (console/page.c).

/** By key, in the order of a point's fields. */
export const fields: Record<string, Field>;

/** By name. A flag that only a later release knows is missing. */
export const flags: Record<string, Flag | undefined>;

export const exportFormats: {ending: string; label: string}[];
