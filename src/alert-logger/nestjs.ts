import type { DynamicModule, FactoryProvider, ModuleMetadata } from '@nestjs/common';
import { ApplicationConfig, BaseExceptionFilter, HttpAdapterHost } from '@nestjs/core';
import { tap } from 'rxjs';
import type { AlertLogger as Logger } from './alert-logger.ts';
import { checkOptions, refuseAny, unknownOptions } from './check-options.ts';
import { createAlertLogger } from './logger.ts';
import { currentRequest, requestWatcherFor } from './nest-requests.ts';
import type { AlertLoggerOptions } from './options.ts';

const TOKEN = Symbol.for('bylaw.AlertLogger');
const everyCopy = globalThis as { [TOKEN]?: unknown };
everyCopy[TOKEN] ??= class AlertLogger {};

export interface AlertLogger extends Required<Logger> {}
/** What to inject. It is one class, even if a program both imports and requires this module. */
export const AlertLogger = everyCopy[TOKEN] as abstract new () => AlertLogger;

export interface AlertsModuleAsyncOptions {
  readonly imports?: ModuleMetadata['imports'];
  readonly inject?: FactoryProvider['inject'];
  useFactory(...injected: never[]): AlertLoggerOptions | Promise<AlertLoggerOptions>;
}

const OPTIONS = Symbol('bylaw alert options');
const WATCHER = Symbol('bylaw alert watcher');

function loggerWithContext(options: AlertLoggerOptions): Promise<AlertLogger> {
  checkOptions(options);
  const context = () => ({ ...currentRequest.getStore()?.fields(), ...options.context?.() });
  return createAlertLogger({ ...options, context });
}

/**
 * Nest asks the filter that was added last first. This runs before any `APP_FILTER` is added, so
 * ours gets only what would have gone to Nest's own filter, and passes it on to that.
 */
function watch(logger: AlertLogger, config: ApplicationConfig, adapter: HttpAdapterHost): object {
  const watchRequest = requestWatcherFor(logger);
  config.addGlobalFilter({
    catch(error, host) {
      // For GraphQL and microservices, no result means that Nest goes on as usual.
      if (host.getType() !== 'http') return;
      watchRequest(host)?.failed(error);
      new BaseExceptionFilter(adapter.httpAdapter).catch(error, host);
    },
  });
  // These two see the requests and errors that a filter of the application's keeps from ours.
  config.addGlobalGuard({
    canActivate(context) {
      watchRequest(context);
      return true;
    },
  });
  config.addGlobalInterceptor({
    intercept(context, next) {
      const request = watchRequest(context);
      const handled = currentRequest.run(request, () => next.handle());
      return handled.pipe(tap({ error: (error) => request?.failed(error) }));
    },
  });
  return { onApplicationShutdown: () => logger.close() };
}

/** Reports requests that end in a 5xx, and lets any provider inject `AlertLogger`. */
// biome-ignore lint/complexity/noStaticOnlyClass: Nest knows a module by its class.
export class AlertsModule {
  static forRoot(options: AlertLoggerOptions): DynamicModule {
    return AlertsModule.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync(options: AlertsModuleAsyncOptions): DynamicModule {
    const { imports, inject, useFactory } = options;
    const known = ['imports', 'inject', 'useFactory'];
    refuseAny(unknownOptions(Object.keys(options), known, 'forRootAsync'));
    const watched = [AlertLogger, ApplicationConfig, HttpAdapterHost];
    return {
      module: AlertsModule,
      global: true,
      imports: imports ?? [],
      providers: [
        { provide: OPTIONS, inject: inject ?? [], useFactory: useFactory as () => unknown },
        { provide: AlertLogger, inject: [OPTIONS], useFactory: loggerWithContext },
        { provide: WATCHER, inject: watched, useFactory: watch },
      ],
      exports: [AlertLogger],
    };
  }
}
