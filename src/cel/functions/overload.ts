import type { Frame } from '../frame.ts';
import type {
  Bytes,
  CelMap,
  Cidr,
  Duration,
  Ip,
  Optional,
  Timestamp,
  Uint,
  Url,
  ValueKind,
} from '../values.ts';

interface ValueOf {
  bool: boolean;
  int: bigint;
  uint: Uint;
  double: number;
  string: string;
  bytes: Bytes;
  list: readonly unknown[];
  map: CelMap;
  optional: Optional;
  timestamp: Timestamp;
  duration: Duration;
  ip: Ip;
  cidr: Cidr;
  url: Url;
  any: unknown;
}

export type Parameter = keyof ValueOf;
type Arguments<P extends readonly Parameter[]> = { [At in keyof P]: ValueOf[P[At]] };

/** One signature of a function. The checker and the linker read the same table of them. */
export interface Overload {
  readonly name: string;
  /** Written `first.name(rest)` rather than `name(first, rest)`. */
  readonly isMethod: boolean;
  readonly parameters: readonly Parameter[];
  readonly result: ValueKind | 'dyn';
  /** The caller has charged for one scan of each argument. `run` must `spend` for any more work. */
  readonly run: (args: readonly unknown[], frame: Frame) => unknown;
  /**
   * Gives a faster overload for one call, having parsed or indexed its constant arguments.
   * An argument that is not constant is `undefined`.
   */
  readonly specialize: ((constants: readonly unknown[]) => Overload | undefined) | undefined;
}

type Declare = <const P extends readonly Parameter[]>(
  name: string,
  parameters: P,
  result: Overload['result'],
  run: (args: Arguments<P>, frame: Frame) => unknown,
) => Overload;

function declarer(isMethod: boolean): Declare {
  return (name, parameters, result, run) => ({
    name,
    isMethod,
    parameters,
    result,
    run: run as unknown as Overload['run'],
    specialize: undefined,
  });
}

export const func: Declare = declarer(false);
export const method: Declare = declarer(true);
