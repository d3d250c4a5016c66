import type { WorkflowEvent } from './event.ts';
import type { GitHub } from './github.ts';
import type { Inputs } from './inputs.ts';
import type { Runner } from './runner.ts';

/** What every mode is given. */
export interface ActionContext {
  /** Without the secret inputs. */
  readonly env: NodeJS.ProcessEnv;
  readonly inputs: Inputs;
  readonly event: WorkflowEvent;
  readonly runner: Runner;
  readonly github: GitHub;
  /** Absolute paths. */
  readonly workspace: string;
  readonly dir: string;
  /** The project from the top of its repository, with forward slashes; empty at the top. */
  readonly folder: string;
}

/** Resolves to the reasons why the step fails, which hold no users' text. Empty when it passes. */
export type ActionMode = (job: ActionContext) => Promise<string[]>;
