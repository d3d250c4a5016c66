const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

const entity = (character: string): string => ENTITIES[character] ?? character;

/** Discord reads no markup inside an address, so a backslash there would become a part of it. */
const markdown = (text: string): string =>
  text.replace(/(?<!\S)https?:\/\/\w[\w./?=&%#:+~-]*[\w-]|[\\*_~`|[\]()<>#-]/g, (found) =>
    found.length > 1 ? found : `\\${found}`,
  );

/** Only what must be escaped is: the Teams apps for phones show entities, and some backslashes. */
const cardMarkdown = (text: string): string =>
  text.replace(
    /[\\*_~`[\]<]|&(?=#?\w+;)|(?<=^ {0,3})[-+#>]|(?<=^ {0,3}\d{1,9})[.)](?= )/gm,
    '\\$&',
  );

/** Each makes any text stand for itself in one kind of markup. */
export const ESCAPES = {
  html: (text) => text.replace(/[&<>"']/g, entity),
  slack: (text) => text.replace(/[&<>]/g, entity),
  markdown,
  teams: cardMarkdown,
  telegramMarkdownV2: (text) => text.replace(/[\\_*[\]()~`>#+=|{}.!-]/g, '\\$&'),
} satisfies Record<string, (text: string) => string>;

export type Markup = keyof typeof ESCAPES;
