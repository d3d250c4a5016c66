apiVersion: bylaw/v1
kind: Test
name: comments
cases:
  - name: a link fails before the judge is asked
    entry: moderate
    request: { content: 'See https://shop.example', metadata: { kind: comment } }
    expect: { result: failure, chain: comments, policies: { no-links: failure, civility: abandoned } }
  - name: contact details are masked
    entry: moderate
    request: { content: Write to help@example.com, chain: comments }
    validators: { judge: allow }
    expect: { result: success, input: 'Write to [EMAIL]' }
  - name: a reviewer decides when the judge is unsure
    entry: moderate
    validators: { judge: ambiguous }
    steps:
      - request: { content: That was clueless, chain: comments }
        expect: { result: ambiguous }
      - request: { content: That was clueless, chain: comments }
        reviews: { civility: rejected }
        expect: { result: failure }
