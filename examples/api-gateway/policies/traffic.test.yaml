apiVersion: bylaw/v1
kind: Test
name: traffic
cases:
  - name: an order needs a token
    entry: gateway
    tokens: &tokens
      reader: { active: true, scope: orders.read }
      clerk: { active: true, scope: orders.read orders.refund }
    request: { consumer: { api: orders }, path: /orders/7 }
    expect: { policy: token, response: { status: 401 } }
  - name: answers are masked, from the cache too
    entry: gateway
    tokens: *tokens
    steps:
      - request: &read
          consumer: { api: orders }
          path: /orders/7
          headers: { Authorization: Bearer reader }
          response: { body: { card: 4111 1111 1111 1111, ssn: 536-22-8726 } }
        expect: { outcome: continue, response: &masked { body: { card: '[CREDIT_CARD]', ssn: '[SSN]' } } }
      - request: *read
        expect: { outcome: cached, response: *masked }
  - name: a traffic spike is rate-limited
    entry: gateway
    tokens: *tokens
    steps:
      - request: *read
        repeat: 40
        expect: { response: { status: 200 } }
      - request: *read
        expect: { outcome: rate_limited, policy: spike-arrest }
  - name: a refund needs its own scope, however the path is spelt
    entry: gateway
    tokens: *tokens
    request:
      consumer: { api: orders }
      method: POST
      path: /orders//7/./REFUND/
      headers: { Authorization: Bearer reader }
    expect: { policy: refund-token, response: { status: 403 } }
  - name: refunds have a limit of their own
    entry: gateway
    tokens: *tokens
    steps:
      - request: &refund
          consumer: { api: orders }
          method: POST
          path: /orders/7/refund
          headers: { Authorization: Bearer clerk }
          response: { body: { refunded: true } }
        repeat: 2
        expect: { outcome: continue }
      - request: *refund
        expect: { outcome: rate_limited, policy: refund-spike-arrest }
  - name: an outage is a 503
    entry: gateway
    tokens: *tokens
    request:
      consumer: { api: orders }
      path: /orders/7
      headers: { Authorization: Bearer reader }
      error: { code: UPSTREAM_TIMEOUT }
    expect: { policy: try-later, response: { status: 503, headers: { Retry-After: '30' } } }
