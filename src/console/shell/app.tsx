// What surrounds every page: signing in, the navigation and the theme. This file chooses between
// the sign-in form and the signed-in frame.

import './shell.css';
import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { CallerContext, type SignedInCaller } from '../api/caller.ts';
import { get } from '../api/client.ts';
import { forgetKey, onKeyForgotten, storedKey } from '../api/key.ts';
import { useData } from '../api/use-data.ts';
import { FleetWatch } from '../pages/fleet/watch.tsx';
import { Button, Loaded } from '../ui/index.ts';
import { Brand } from './brand.tsx';
import { AppFrame } from './frame.tsx';
import { SignIn } from './sign-in.tsx';

/** The node says so in the page: finding out by a call with no key would be a security event. */
const TAKES_KEYS = document.documentElement.dataset.access !== 'local';

/** A revoked key or a changed role shows this soon on a page that calls nothing else. */
const CALLER_REFRESH_MS = 15_000;

export function App(): VNode {
  const [signedOut, setSignedOut] = useState<{ reason?: string } | undefined>(
    TAKES_KEYS && !storedKey() ? {} : undefined,
  );
  useLayoutEffect(() => onKeyForgotten((reason) => setSignedOut({ reason })), []);
  if (!signedOut) return <SignedIn />;
  return <SignIn reason={signedOut.reason} onSignedIn={() => setSignedOut(undefined)} />;
}

function SignedIn(): VNode {
  const caller = useData(
    (signal) => get<SignedInCaller>('/v1/whoami', { signal }),
    [],
    CALLER_REFRESH_MS,
  );
  const signOut = TAKES_KEYS ? () => forgetKey() : undefined;
  if (!caller.value) {
    return (
      <main class="entrance">
        <Brand />
        <Loaded data={caller} what="the console">
          {() => null}
        </Loaded>
        {caller.error && signOut && <Button onClick={signOut}>Use another key</Button>}
      </main>
    );
  }
  return (
    <CallerContext.Provider value={caller.value}>
      <FleetWatch>
        <AppFrame onSignOut={signOut} />
      </FleetWatch>
    </CallerContext.Provider>
  );
}
