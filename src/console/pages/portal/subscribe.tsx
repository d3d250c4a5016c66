import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { RepositorySettings } from '../../../model/snapshot/snapshot.ts';
import { useCaller } from '../../api/caller.ts';
import { Button, Checkbox, Code, Dialog, Field, Form, Icon, Notice } from '../../ui/index.ts';
import { type Offer, PlanTerms } from './catalog.tsx';
import {
  type DraftFaults,
  faultsOf,
  pathOf,
  proposalUrl,
  type SubscriptionDraft,
  suggestedName,
  yamlOf,
} from './draft.ts';
import { LifecycleWarning } from './lifecycle.tsx';

interface SubscribeProps {
  readonly offer: Offer;
  readonly existing: readonly SubscriptionDraft[];
  readonly repository: RepositorySettings | null;
  readonly onClose: () => void;
}

type Typed = Pick<SubscriptionDraft, 'app' | 'key' | 'name'>;

function draftOf({ api, version, plan }: Offer, { app, key, name }: Typed): SubscriptionDraft {
  const rest = { app: app.trim(), key: key.trim(), api, version: version.version, plan: plan.name };
  return { ...rest, name: name.trim() || suggestedName(rest) };
}

export function SubscribeDialog({ offer, existing, repository, onClose }: SubscribeProps): VNode {
  const caller = useCaller();
  const ownKey = caller.type === 'api_key' && caller.roles.includes('client') ? caller.name : '';
  const [typed, setTyped] = useState<Typed>({ app: '', key: ownKey, name: '' });
  const [isLockAccepted, setLockAccepted] = useState(false);
  const [stage, setStage] = useState<'typing' | 'refused' | 'drafted'>('typing');
  const draft = draftOf(offer, typed);
  const { api, version, plan } = draft;
  const faults = faultsOf(draft, existing);
  const shownFaults: DraftFaults = stage === 'refused' ? faults : {};
  const isSound = isLockAccepted && !Object.values(faults).some(Boolean);
  const field = (name: keyof Typed, label: string, hint: string): VNode => (
    <Field
      label={label}
      hint={hint}
      value={typed[name]}
      placeholder={name === 'name' ? draft.name : undefined}
      error={shownFaults[name]}
      onChange={(value) => setTyped((before) => ({ ...before, [name]: value }))}
    />
  );
  return (
    <Dialog title={`Subscribe to ${api} ${version}, plan ${plan}`} onClose={onClose}>
      <LifecycleWarning of={offer.version} />
      {stage === 'drafted' ? (
        <Proposal {...{ draft, offer, repository }} onBack={() => setStage('typing')} />
      ) : (
        <Form onSubmit={() => setStage(isSound ? 'drafted' : 'refused')}>
          <div class="portal-plan">
            <PlanTerms {...offer.plan} />
          </div>
          {field('app', 'Application', 'Who calls. Policies see it as consumer.app.')}
          {field('key', 'Key name', 'The name of an ApiKey in the project, never the secret.')}
          {field('name', 'Subscription name', 'Optional.')}
          <Checkbox checked={isLockAccepted} onChange={setLockAccepted}>
            I understand that it is <strong>locked to {version}</strong>. A newer version changes
            nothing for it, and an upgrade is a new subscription.
          </Checkbox>
          {stage === 'refused' && !isLockAccepted && (
            <Notice tone="bad">Confirm the version lock to go on.</Notice>
          )}
          <div class="row end">
            <Button kind="primary" type="submit">
              Write the YAML
            </Button>
          </div>
        </Form>
      )}
    </Dialog>
  );
}

interface ProposalProps extends Pick<SubscribeProps, 'offer' | 'repository'> {
  readonly draft: SubscriptionDraft;
  readonly onBack: () => void;
}

function Proposal({ draft, offer, repository, onBack }: ProposalProps): VNode {
  return (
    <>
      <p role="status">
        Nothing has changed yet. The subscription starts once this is merged as{' '}
        <code class="prose">{pathOf(draft, repository)}</code> and released.
      </p>
      <Code value={yamlOf(draft)} />
      {offer.plan.approvalRequired && (
        <Notice tone="info" title="This plan needs approval">
          Calls get 403 until whoever approves it adds <code>approvedBy</code> to the document.
        </Notice>
      )}
      <p class="muted small">
        {repository
          ? 'GitHub opens the file in its editor. Commit it to a new branch to start the pull request.'
          : 'With a repository in Settings, a link here opens this as a pull request.'}
      </p>
      <div class="row end">
        <Button onClick={onBack}>Go back</Button>
        {repository && (
          <a
            class="button primary"
            href={proposalUrl(draft, repository)}
            target="_blank"
            rel="noreferrer"
          >
            <Icon name="external" />
            Open a pull request
          </a>
        )}
      </div>
    </>
  );
}
