/** The time in milliseconds since the epoch. Tests pass their own in place of `Date.now`. */
export type Clock = () => number;
