import type { CompiledTemplate } from '../../../model/schema/template.ts';
import { missingFrom, onBothSides, type RiskRules } from './rule.ts';

const RAW_FILTER = /\|(?:\s|\\[nrt])*raw\b/;

export function rawPlaceholders(template: { readonly payload?: object } | undefined): string[] {
  const pieces = JSON.stringify(template?.payload ?? {}).split(/\{\{|\}\}|\{%|%\}/);
  return pieces.filter((piece) => RAW_FILTER.test(piece)).map((piece) => piece.trim());
}

export const templateRules: RiskRules<CompiledTemplate> = () => ({
  'template-unescaped': ({ before, after }) =>
    missingFrom(rawPlaceholders(before), rawPlaceholders(after)).length > 0 &&
    "writes a value with raw, so a caller's text becomes markup",
  'template-sends-more': onBothSides(
    (before, after) =>
      before.replace && !after.replace && 'also sends the payload fields that it does not set',
  ),
});
