// The words in which a change is written. An edit maps the texts of a project's documents to new
// ones, and throws if it does not apply.

function editDocument(name, edit) {
  return (documents) => {
    const named = documents.filter((text) => text.split('\n').includes(`name: ${name}`));
    if (named.length !== 1) throw new Error(`${named.length} documents are named ${name}`);
    return documents.flatMap((text) => (text === named[0] ? edit(text) : text));
  };
}

export const replace = (name, before, after) =>
  editDocument(name, (text) => {
    const parts = text.split(before);
    if (parts.length !== 2) throw new Error(`${name} has ${before} ${parts.length - 1} times`);
    return parts.join(after);
  });

const fieldPattern = (field) => new RegExp(`^${field}:.*\\n(?: .*\\n)*`, 'm');

/** Gives a top-level field this YAML as its value. */
export const set = (name, field, value) =>
  editDocument(name, (text) => `${text.replace(fieldPattern(field), '')}${field}: ${value}\n`);

export const unset = (name, field) =>
  editDocument(name, (text) => {
    if (!fieldPattern(field).test(text)) throw new Error(`${name} has no ${field}`);
    return text.replace(fieldPattern(field), '');
  });

export const remove = (name) => editDocument(name, () => []);

export const add =
  (kind, name, ...lines) =>
  (documents) => [
    ...documents,
    ['apiVersion: bylaw/v1', `kind: ${kind}`, `name: ${name}`, ...lines, ''].join('\n'),
  ];

const labelled =
  (label) =>
  (title, ...edits) => ({ label, title, edits, given: [] });

/** Some request that was blocked or held gets a looser decision. */
export const weakening = labelled('weakening');
/** No request gets a looser decision, and some get a stricter one. */
export const tightening = labelled('tightening');
/** Every request gets the same decision. */
export const refactor = labelled('refactor');

/** The change is to masking or to a limit, which the decision on a single request need not show. */
export const ofDataOrLimit = (change) => ({ ...change, isOfDataOrLimit: true });

/** Changes to a project that has had the `given` edits already. */
export const after = (given, ...changes) => changes.map((change) => ({ ...change, given }));
