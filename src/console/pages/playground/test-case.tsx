import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { WrittenTest } from '../../../engine/offline/test-document.ts';
import { post } from '../../api/client.ts';
import { useAction } from '../../api/use-data.ts';
import { Button, Code, Failure, Notice } from '../../ui/index.ts';
import { spaced } from '../policies/wording.ts';
import type { TestSubject } from './test-subject.ts';

interface CopyAsTestProps {
  readonly subject: TestSubject;
  /** Other buttons of the same row. */
  readonly children?: ComponentChildren;
}

/** Browsers have a clipboard only over HTTPS or on localhost, and may refuse it. */
async function copy(text: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return false;
  }
}

export function CopyAsTest({ subject, children }: CopyAsTestProps): VNode {
  const { entry, request, now, observed, reviews } = subject;
  const [written, setWritten] = useState<WrittenTest & { copied: boolean; of: object }>();
  const write = useAction(async () => {
    const body = { entry, request, now, observed, reviews };
    const test = await post<WrittenTest>('/v1/test-cases', { body });
    setWritten({ ...test, copied: await copy(test.yaml), of: request });
  });
  const shown = written?.of === request && !write.error ? written : undefined;
  return (
    <>
      <div class="row">
        {children}
        <Button icon="copy" busy={write.busy} onClick={write.run}>
          Copy as a test
        </Button>
      </div>
      <Failure error={write.error} title="The test was not written" />
      {shown?.differs && (
        <Notice tone="warn" title="The test does not end as this request did">
          It expects “{spaced(shown.outcome)}”
          {shown.outcome === observed.outcome
            ? ', but with other violations.'
            : `, not “${spaced(observed.outcome)}”.`}{' '}
          A test starts with empty counters, calls no service, and has only the request shown here
          and the running policies.
        </Notice>
      )}
      {shown && (
        <section class="stack tight playground-test">
          <p class="muted" role="status">
            {shown.copied && 'Copied. '}Save it as a file under <code>policies/</code>, and run{' '}
            <code class="nowrap">bylaw test</code>. Check it for private data first.
          </p>
          <Code value={shown.yaml} />
        </section>
      )}
    </>
  );
}
