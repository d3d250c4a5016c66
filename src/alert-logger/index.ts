export type { AlertNotice } from '../model/notifications/alert.ts';
export type { AlertLogger, AlertLoggerStatus, FlushOptions } from './alert-logger.ts';
export { type ConsoleAdapterOptions, consoleAdapter } from './console-adapter.ts';
export { createAlertLogger } from './logger.ts';
export type { AlertAdapter, AlertDetails, AlertLoggerOptions, AlertProvider } from './options.ts';
