import type { VNode } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import { isAllowedTo, useCaller } from '../api/caller.ts';
import { FleetIndicator } from '../pages/fleet/indicator.tsx';
import { PAGES, type PageEntry } from '../pages/pages.ts';
import {
  Button,
  Card,
  Empty,
  Failure,
  Icon,
  Link,
  Needs,
  navigate,
  Page,
  useLocation,
} from '../ui/index.ts';
import { Brand } from './brand.tsx';
import { ThemeChoice } from './theme.tsx';

interface AppFrameProps {
  /** Absent under --dev, which has no keys. */
  readonly onSignOut: (() => void) | undefined;
}

export function AppFrame({ onSignOut }: AppFrameProps): VNode {
  const caller = useCaller();
  const reachable = PAGES.filter((page) => isAllowedTo(caller, page));
  const [, name] = useLocation().path.split('/');
  const current = name ? PAGES.find((page) => page.name === name) : reachable[0];
  const main = useRef<HTMLElement>(null);
  const previous = useRef(current);

  useEffect(() => {
    if (!name && current) navigate(`/${current.name}${location.search}`, { replace: true });
    document.title = current ? `${current.title} · Bylaw` : 'Bylaw';
    if (previous.current === current) return;
    previous.current = current;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [name, current]);

  return (
    <div class="frame">
      <button type="button" class="button skip" onClick={() => main.current?.focus()}>
        Skip to the page
      </button>
      <header class="sidebar">
        <Brand />
        <FleetIndicator />
        <nav aria-label="Pages">
          {reachable.map((page) => (
            <Link key={page.name} to={`/${page.name}`} current={page === current}>
              <Icon name={page.name} />
              {page.title}
            </Link>
          ))}
        </nav>
      </header>
      <main ref={main} tabIndex={-1}>
        {current ? <Content key={current.name} page={current} /> : <NoPage />}
      </main>
      <Account onSignOut={onSignOut} />
    </div>
  );
}

function Content({ page }: { readonly page: PageEntry }): VNode {
  const [crash, retry] = useErrorBoundary();
  if (isAllowedTo(useCaller(), page) && !crash) return <page.view />;
  return (
    <Page title={page.title}>
      <Card>
        <Needs {...page}>
          <Failure error={crash} title="This page could not be drawn" onRetry={retry} />
        </Needs>
      </Card>
    </Page>
  );
}

function NoPage(): VNode {
  return (
    <Page title="Not found">
      <Card>
        <Empty icon="search" title="The console has no page at this address">
          <Link to="">Go to the start</Link>
        </Empty>
      </Card>
    </Page>
  );
}

function Account({ onSignOut }: AppFrameProps): VNode {
  const { name, roles, tenants } = useCaller();
  return (
    <footer class="account">
      <div>
        <strong>{onSignOut ? name : 'Development node'}</strong>
        <p class="muted small">
          {onSignOut
            ? `${roles.join(', ')} · ${tenants?.join(', ') ?? 'all tenants'}`
            : 'No key needed'}
        </p>
      </div>
      <div class="toolbar">
        <ThemeChoice />
        {onSignOut && <Button onClick={onSignOut}>Sign out</Button>}
      </div>
    </footer>
  );
}
