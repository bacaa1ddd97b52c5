export type { ZedgateProps } from './props.js';
export { Zedgate } from './zedgate.js';
